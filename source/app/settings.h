#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

namespace dealii
{
  class ParameterHandler;
}

namespace fracdeal::app
{
  /// The text of each key, and where it was set. deal.II's ParameterHandler declares, keeps and
  /// prints the values. The lines are read here, since it would refuse a key in another letter
  /// case and take one that is set twice.
  ///
  /// A key is named "Section/Key". Faults throw ExcBadInput with file, line and key.
  class Settings
  {
  public:
    static constexpr std::size_t max_file_size = 1'000'000;

    /// The defaults.
    Settings();
    ~Settings();

    void read_file(const std::string &path, unsigned int depth = 0);
    void read_text(const std::string &text, const std::string &path, unsigned int depth = 0);

    /// Takes "Section/Key=value", which replaces a value from a file.
    void set_from_flag(const std::string &assignment);

    /// A choice comes in its declared spelling, and a file as an absolute path.
    std::string operator[](const std::string &key) const;

    /// The name and the file of each table.
    std::vector<std::pair<std::string, std::string>> tables() const;

    /// For example "run.prm, line 7, Time/Steps".
    std::string origin(const std::string &key) const;

    /// As a parameter file.
    std::string print() const;

  private:
    void set(const std::string &key,
             std::string value,
             const std::string &place,
             const std::string &file);

    std::unique_ptr<dealii::ParameterHandler> handler;
    std::map<std::string, std::string> places;
    unsigned int n_files = 0;
  };
} // namespace fracdeal::app
