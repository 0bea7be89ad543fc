#pragma once

#include <filesystem>
#include <functional>
#include <stdexcept>
#include <vector>

namespace fracdeal::program
{
  class OutputError : public std::runtime_error
  {
  public:
    using std::runtime_error::runtime_error;
  };

  /// Files go to a hidden folder inside the user's, and take the place of earlier results only when
  /// all are written. The next run removes a hidden folder that was left behind. Failures throw
  /// OutputError.
  class OutputFolder
  {
  public:
    /// Makes sure that it can be written, and has room for so many bytes.
    OutputFolder(const std::string &name, double bytes);
    OutputFolder(const OutputFolder &) = delete;
    OutputFolder &operator=(const OutputFolder &) = delete;
    ~OutputFolder();

    /// Where a run's results belong: in the folder itself, or in incomplete/ within it.
    std::filesystem::path place_for(bool is_complete) const;

    void write(const std::string &file, const std::function<void(std::ostream &)> &content);

    /// Moves the files to their place, and removes the earlier results there. A complete run
    /// removes those of an incomplete one too.
    void publish(bool is_complete);

    static std::string snapshot_name(std::size_t number);
    static constexpr const char *collection_name = "solution.pvd";
    static constexpr const char *probes_name = "probes.csv";
    static constexpr const char *balance_name = "balance.csv";
    static constexpr const char *summary_name = "summary.json";
    static constexpr const char *parameters_name = "parameters-used.prm";

  private:
    void check(bool condition, const std::string &reason) const;

    /// The names of the results in a folder. The summary is the last.
    std::vector<std::string> results_in(const std::filesystem::path &place) const;

    std::filesystem::path folder;
    std::filesystem::path staging;
    int staging_lock = -1;
    bool created = false;
  };
} // namespace fracdeal::program
