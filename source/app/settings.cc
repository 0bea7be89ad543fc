#include "app/settings.h"

#include "app/keys.h"
#include "app/text_file.h"
#include "base/require.h"

#include <deal.II/base/parameter_handler.h>

#include <filesystem>
#include <utility>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    std::string path_of(const Key &key)
    {
      return message(key.section, *key.section != '\0' ? "/" : "", key.name);
    }

    /// Calls f(name) inside the key's subsection.
    template <typename F>
    void at_key(dealii::ParameterHandler &handler, const std::string &path, const F &f)
    {
      const std::size_t slash = path.find('/');
      if (slash != std::string::npos)
        handler.enter_subsection(path.substr(0, slash));
      f(path.substr(slash + 1));
      if (slash != std::string::npos)
        handler.leave_subsection();
    }

    std::string find_section(const std::string &name, const std::string &place)
    {
      std::vector<std::string> sections;
      for (const Key &key : keys)
        if (*key.section != '\0')
          sections.emplace_back(key.section);
      const std::string &best = sections[nearest(name, sections)];
      FRACDEAL_REQUIRE(folded(best) == folded(name), ExcBadInput, place,
                       ": There is no subsection ", in_quotes(name), ". Did you mean '", best,
                       "'?");
      return best;
    }

    std::string
    find_key(const std::string &section, const std::string &name, const std::string &place)
    {
      std::vector<std::string> names;
      for (const Key &key : keys)
        names.emplace_back(key.name);
      const Key &best = keys[nearest(name, names)];
      FRACDEAL_REQUIRE(folded(best.name) == folded(name) && section == best.section, ExcBadInput,
                       place, ": There is no key ", in_quotes(name),
                       section.empty() ? " outside the subsections" : " in subsection " + section,
                       ". Did you mean '", path_of(best), "'?");
      return path_of(best);
    }

    /// Without its comment, and with plain spaces.
    std::string content_of(std::string line, const std::string &place)
    {
      std::size_t hash = line.find('#');
      while (hash != std::string::npos && hash > 0 && line[hash - 1] == '\\')
        hash = line.find('#', hash + 1);
      line = line.substr(0, hash);
      FRACDEAL_REQUIRE(is_utf8(line), ExcBadInput, place,
                       ": The line has characters in an unknown encoding outside its comment. Save "
                       "the file as UTF-8.");
      return trimmed(replaced(replaced(line, "\xC2\xA0", " "), "\\#", "#"));
    }

    std::string beside(const std::string &file, const std::string &name)
    {
      return std::filesystem::absolute(std::filesystem::path(file).parent_path() / name);
    }

    /// Splits "a = one.csv, b = two.csv". A file's name may hold a comma, but needs quotes if "name
    /// =" follows that.
    std::vector<std::pair<std::string, std::string>> tables_in(const std::string &text,
                                                               const std::string &origin)
    {
      std::vector<std::pair<std::string, std::string>> tables;
      for (std::size_t begin = 0; begin < text.size();)
      {
        const std::size_t equals = text.find('=', begin);
        std::size_t end = std::min(equals, text.size());
        if (const std::size_t first = text.find_first_not_of(" \t", end + 1);
            first < text.size() && text[first] == '"')
          end = std::min(text.find('"', first + 1), text.size());
        for (bool is_next = false; !is_next && end < text.size();)
        {
          end = std::min(text.find_first_of(",;", end + 1), text.size());
          const std::size_t next = text.find('=', end);
          is_next =
            next != std::string::npos && is_name(trimmed(text.substr(end + 1, next - end - 1)));
        }
        const std::string name = trimmed(text.substr(begin, equals - begin));
        std::string file = equals < end ? trimmed(text.substr(equals + 1, end - equals - 1)) : "";
        if (file.size() > 1 && file.front() == '"' && file.back() == '"')
          file = file.substr(1, file.size() - 2);
        FRACDEAL_REQUIRE(is_name(name) && !file.empty(), ExcBadInput, origin,
                         ": Expected name = file, but got ",
                         in_quotes(text.substr(begin, end - begin)), ".");
        tables.emplace_back(name, file);
        begin = end + 1;
      }
      return tables;
    }
  } // namespace

  Settings::Settings()
    : handler(std::make_unique<dealii::ParameterHandler>())
  {
    for (const Key &key : keys)
      at_key(*handler, path_of(key),
             [&](const std::string &name)
             {
               if (key.choices != nullptr)
                 handler->declare_entry(name, key.default_value,
                                        dealii::Patterns::Selection(key.choices),
                                        replaced(key.choices, "|", " | "));
               else
                 handler->declare_entry(name, key.default_value, dealii::Patterns::Anything(),
                                        key.documentation);
             });
  }

  Settings::~Settings() = default;

  void Settings::read_file(const std::string &path, const unsigned int depth)
  {
    FRACDEAL_REQUIRE(depth < 10 && ++n_files < 100, ExcBadInput, path,
                     ": Too many files include one another.");
    read_text(decode_text(app::read_file(path, "parameter file", max_file_size), path), path,
              depth);
  }

  void
  Settings::read_text(const std::string &text, const std::string &path, const unsigned int depth)
  {
    std::istringstream lines(text);
    std::string section;
    std::string opened_at;
    unsigned int number = 0;
    for (std::string line; std::getline(lines, line);)
    {
      const std::string place = message(path, ", line ", ++number);
      line = content_of(line, place);
      for (std::string next; !line.empty() && line.back() == '\\'; ++number)
      {
        FRACDEAL_REQUIRE(std::getline(lines, next), ExcBadInput, place,
                         ": The file ends after a backslash.");
        line.pop_back();
        line += content_of(next, place);
      }
      const std::string word = folded(line.substr(0, line.find_first_of(" \t")));
      const std::string rest = trimmed(line.substr(word.size()));
      const std::size_t equals = rest.find('=');
      if (word == "set" && equals != std::string::npos)
      {
        const std::string key = find_key(section, trimmed(rest.substr(0, equals)), place);
        FRACDEAL_REQUIRE(places.count(key) == 0, ExcBadInput, place, ", ", key,
                         ": The key is set twice, first in ", places[key], ".");
        set(key, trimmed(rest.substr(equals + 1)), place, path);
      }
      else if (word == "subsection" || (word == "end" && rest.empty()))
      {
        FRACDEAL_REQUIRE(section.empty() == (word != "end"), ExcBadInput, place,
                         section.empty() ? ": This 'end' closes no subsection."
                                         : ": Subsection " + section + " needs its 'end' first.");
        section = word == "end" ? "" : find_section(rest, place);
        opened_at = place;
      }
      else if (word == "include" && section.empty())
        read_file(beside(path, rest), depth + 1);
      else
        FRACDEAL_REQUIRE(line.empty(), ExcBadInput, place, ": Cannot read ", in_quotes(line),
                         ". Expected 'set Key = value', 'subsection Name' or 'end'.");
    }
    FRACDEAL_REQUIRE(section.empty(), ExcBadInput, opened_at, ": Subsection ", section,
                     " has no 'end'. Is the file complete?");
  }

  void Settings::set_from_flag(const std::string &assignment)
  {
    const std::size_t equals = assignment.find('=');
    FRACDEAL_REQUIRE(equals != std::string::npos &&
                       assignment.find_first_of("\r\n") == std::string::npos && is_utf8(assignment),
                     ExcBadInput,
                     "--set needs one line of UTF-8 in the form \"Section/Key=value\", but got ",
                     in_quotes(assignment), ".");
    const std::string name = assignment.substr(0, equals);
    const std::size_t slash = name.find('/');
    const std::string section =
      slash == std::string::npos ? "" : find_section(name.substr(0, slash), "--set");
    set(find_key(section, name.substr(slash + 1), "--set"), trimmed(assignment.substr(equals + 1)),
        "--set", "");
  }

  void Settings::set(const std::string &key,
                     std::string value,
                     const std::string &place,
                     const std::string &file)
  {
    places[key] = place;
    const Key &declared = *std::find_if(std::begin(keys), std::end(keys),
                                        [&](const Key &other) { return path_of(other) == key; });
    if (declared.choices != nullptr)
    {
      const std::vector<std::string> choices = split(declared.choices, '|');
      const std::string &best = choices[nearest(value, choices)];
      FRACDEAL_REQUIRE(folded(best) == folded(value), ExcBadInput, origin(key), ": ",
                       in_quotes(value), " is none of ", replaced(declared.choices, "|", ", "),
                       ". Did you mean '", best, "'?");
      value = best;
    }
    if (key == "Domain/Mesh file" && !value.empty())
      value = beside(file, value);
    if (key == "Equation/Tables")
      for (const auto &[name, table] : tables_in(std::exchange(value, ""), origin(key)))
      {
        const std::string path = beside(file, table);
        const char *quote = path.find('=') != std::string::npos ? "\"" : "";
        value += message(value.empty() ? "" : ", ", name, " = ", quote, path, quote);
      }
    FRACDEAL_REQUIRE(value.empty() || value.back() != '\\', ExcBadInput, origin(key),
                     ": A value must not end with a backslash.");
    at_key(*handler, key,
           [&](const std::string &name) { handler->set(name, replaced(value, "#", "\\#")); });
  }

  std::string Settings::operator[](const std::string &key) const
  {
    std::string value;
    at_key(*handler, key, [&](const std::string &name) { value = handler->get(name); });
    return replaced(value, "\\#", "#");
  }

  std::vector<std::pair<std::string, std::string>> Settings::tables() const
  {
    return tables_in((*this)["Equation/Tables"], origin("Equation/Tables"));
  }

  std::string Settings::origin(const std::string &key) const
  {
    return places.count(key) > 0 ? places.at(key) + ", " + key : key;
  }

  std::string Settings::print() const
  {
    std::ostringstream text;
    handler->print_parameters(text, dealii::ParameterHandler::PRM |
                                      dealii::ParameterHandler::KeepDeclarationOrder);
    return text.str();
  }
} // namespace fracdeal::app
