#pragma once

/// @file
/// The keys of a parameter file.

#include <mpi.h>

#include <initializer_list>
#include <map>
#include <string>
#include <utility>

namespace fracdeal
{
  /// The text of each key of a parameter file, and where it was set. A key is named "Section/Key",
  /// in any letter case. A fault throws ExcBadInput with file, line and key.
  class Keys
  {
  public:
    /// The defaults.
    Keys() = default;

    /// The defaults, after set() for each key and value.
    Keys(std::initializer_list<std::pair<std::string, std::string>> values);

    /// Reads a parameter file on each of these ranks. All throw if one cannot.
    static Keys from_file(const std::string &path, MPI_Comm communicator = MPI_COMM_SELF);

    /// Reads the text of such a file, which messages call by `name`.
    static Keys from_text(const std::string &text, const std::string &name);

    /// Replaces a value. "Equation/Constants/k" is the constant k alone, which some key must
    /// have or use. Messages about the value name `place`.
    void set(const std::string &key, const std::string &value, const std::string &place = "");

    /// A choice comes in its declared spelling, and a file as an absolute path.
    std::string operator[](const std::string &key) const;

    /// For example "run.prm, line 7, Time/Steps".
    std::string origin(const std::string &key) const;

    /// All keys, as a parameter file.
    std::string print() const;

    /// @cond
    /// Whether they come from a file that release 1.1 or an earlier one has written.
    bool is_old_listing = false;
    /// @endcond

  private:
    /// A file that `depth` others include, while `n_files` counts all that have been read.
    void read(const std::string &text, const std::string &path, int depth, int &n_files);

    /// Other files are relative to `file`.
    void store(const std::string &key,
               std::string value,
               const std::string &place,
               const std::string &file);
    void set_constant(const std::string &name, const std::string &value, const std::string &place);

    std::map<std::string, std::string> values;
    std::map<std::string, std::string> places;
  };
} // namespace fracdeal
