#pragma once

#include <filesystem>
#include <functional>
#include <stdexcept>
#include <vector>

namespace fracdeal::app
{
  class OutputError : public std::runtime_error
  {
  public:
    using std::runtime_error::runtime_error;
  };

  /// Results go to a hidden folder inside the user's, and take the place of earlier ones only when
  /// all are written. An exception or a signal before that removes the hidden folder, and the next
  /// run removes one that was left behind. Failures throw OutputError.
  class OutputFolder
  {
  public:
    /// Makes sure that it can be written. There must be only one at a time.
    explicit OutputFolder(const std::string &name);
    OutputFolder(const OutputFolder &) = delete;
    OutputFolder &operator=(const OutputFolder &) = delete;
    ~OutputFolder();

    void require_space(double bytes) const;

    void write(const std::string &file, const std::function<void(std::ostream &)> &content);

    /// Forgets all that was written so far.
    void start_again();

    /// Moves the files into place, and removes other results of earlier runs.
    void publish();

    static std::string snapshot_name(std::size_t number);
    static constexpr const char *collection_name = "solution.pvd";
    static constexpr const char *probes_name = "probes.csv";
    static constexpr const char *balance_name = "balance.csv";
    static constexpr const char *summary_name = "summary.json";
    static constexpr const char *parameters_name = "parameters-used.prm";

  private:
    void check(bool condition, const std::string &reason) const;
    std::vector<std::filesystem::path> earlier_results() const;

    std::filesystem::path folder;
    std::filesystem::path staging;
    int staging_lock = -1;
    bool created = false;
    std::vector<std::string> files;
  };
} // namespace fracdeal::app
