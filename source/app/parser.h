#pragma once

// The language of expressions: that of deal.II's FunctionParser, and our additions.

#include "app/formula.h"

#include <muParser.h>

#include <memory>

namespace fracdeal::app
{
  /// Where this thread's parsers find the variables.
  Variables &parser_variables();

  /// Its variables are those of the calling thread.
  std::unique_ptr<mu::Parser> make_parser();

  /// Makes a table a function. It must outlive the parser and all formulas made with that.
  void define_table(mu::Parser &parser, const std::string &name, const Table &table);
} // namespace fracdeal::app
