#pragma once

#include <fracdeal/inputs/keys.h>

#include "inputs/expression/parser.h"
#include "inputs/mesh/checked_mesh.h"

namespace fracdeal::internal::front
{
  /// The first stage: the keys, and all files that they name. The constants are still open, and
  /// Parameters gives them values. Nothing changes it, and nothing after it reads a file.
  struct Inputs
  {
    explicit Inputs(Keys given);

    Keys keys;

    /// Null for a box.
    std::shared_ptr<const CheckedMesh> mesh;

    /// The tables, and as constants the names of the mesh.
    Scope scope;

    /// What t = 0 is, if a table or a key has a date.
    std::string start_date;

    /// What the tables hold, and what is doubtful about them.
    std::vector<std::string> notes;
    std::vector<std::string> warnings;
  };

  /// The first step of its constructor.
  void read_tables(Inputs &inputs);

  /// Runs f, and puts a key's origin in front of the cause of bad input that it throws.
  void blame(const Keys &keys, const std::string &key, const std::function<void()> &f);
} // namespace fracdeal::internal::front
