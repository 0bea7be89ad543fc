#pragma once

// Reads a table from its bytes, as a parameter file would have it.

#include "inputs/inputs.h"
#include "inputs/table/table.h"

#include <fracdeal/base/exceptions.h>

#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>

namespace fracdeal::test::tables
{
  using internal::front::Inputs;
  using internal::front::Table;
  using Numbers = std::vector<double>;
  using Settings = std::map<std::string, std::string>;

  inline std::string scratch_path()
  {
    return testing::TempDir() + "table_" + std::to_string(getpid()) + ".csv";
  }

  /// The table is called q, and t is in hours. `columns` is empty, or as "[Level]".
  inline Inputs
  inputs_of(const std::string &bytes, const std::string &columns = "", const Settings &more = {})
  {
    struct File
    {
      ~File() { std::remove(path.c_str()); }
      std::string path = scratch_path();
    } file;
    std::ofstream(file.path, std::ios::binary) << bytes;
    Keys keys = {{"Equation/Tables", "q = " + file.path + columns}, {"Time/Unit", "hours"}};
    for (const auto &[key, value] : more)
      keys.set(key, value);
    return Inputs(keys);
  }

  inline Table
  read(const std::string &bytes, const std::string &columns = "", const Settings &more = {})
  {
    return *inputs_of(bytes, columns, more).scope.tables.at("q");
  }

  /// The message without the key, or nothing if the file is read.
  inline std::string
  refusal(const std::string &bytes, const std::string &columns = "", const Settings &more = {})
  {
    try
    {
      read(bytes, columns, more);
      return "";
    }
    catch (const ExcBadInput &error)
    {
      return internal::front::replaced(error.cause(), "Equation/Tables: ", "");
    }
  }

  inline std::string warnings_of(const std::string &bytes, const std::string &columns = "")
  {
    std::string all;
    for (const std::string &warning : inputs_of(bytes, columns).warnings)
      all += warning + '\n';
    return all;
  }

  inline double at(const Table &table, const double x)
  {
    return table(&x);
  }

  /// The arguments and values of a series, in turns.
  inline Numbers rows_of(const Table &table)
  {
    Numbers rows;
    if (table.n_arguments() == 1)
      for (const double x : table.knots(0))
        rows.insert(rows.end(), {x, at(table, x)});
    return rows;
  }

  inline void expect_rows(const std::string &bytes,
                          const Numbers &rows,
                          const std::string &columns = "",
                          const Settings &more = {})
  {
    ASSERT_EQ(refusal(bytes, columns, more), "") << bytes;
    EXPECT_EQ(rows_of(read(bytes, columns, more)), rows) << bytes;
  }

  /// The line 0 stands for a fault of the whole file.
  inline void expect_refusal(const std::string &bytes,
                             const int line,
                             const std::string &part,
                             const std::string &columns = "")
  {
    const std::string message = refusal(bytes, columns);
    const std::string place =
      scratch_path() + (line > 0 ? ", line " + std::to_string(line) + ": " : "");
    EXPECT_TRUE(message.rfind(place, 0) == 0 && message.find(part) != std::string::npos)
      << bytes << "\ngave: " << message << "\nand not line " << line << " with: " << part;
  }

  /// It is read, with a warning.
  inline void expect_warning(const std::string &bytes,
                             const Numbers &rows,
                             const std::string &part,
                             const std::string &columns = "")
  {
    ASSERT_EQ(refusal(bytes, columns), "") << bytes;
    expect_rows(bytes, rows, columns);
    EXPECT_NE(warnings_of(bytes, columns).find(part), std::string::npos)
      << bytes << "\ngave: " << warnings_of(bytes, columns);
  }
} // namespace fracdeal::test::tables
