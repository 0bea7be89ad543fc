#include <fracdeal/inputs/keys.h>

#include "base/communicator.h"
#include "base/require.h"
#include "inputs/key_table.h"
#include "inputs/text_file.h"

#include <filesystem>

namespace fracdeal::internal::front
{
  namespace
  {
    std::string section_of(const std::string &key)
    {
      return key.find('/') == std::string::npos ? "" : key.substr(0, key.find('/'));
    }

    std::string without_section(const std::string &key)
    {
      return key.substr(key.find('/') + 1);
    }

    /// What starts a message about something at this place, which may be empty.
    std::string at(const std::string &place, const char *separator = ": ")
    {
      return place.empty() ? "" : place + separator;
    }

    std::string find_section(const std::string &name, const std::string &place)
    {
      std::vector<std::string> sections;
      for (const Key &key : key_table)
        if (!section_of(key.name).empty())
          sections.push_back(section_of(key.name));
      const std::string &best = sections[nearest(name, sections)];
      FRACDEAL_REQUIRE(folded(best) == folded(name), ExcBadInput, at(place),
                       "There is no subsection ", in_quotes(name), ". Did you mean '", best, "'?");
      return best;
    }

    const Key &find_key(const std::string &spelled, const std::string &place = "")
    {
      for (const Key &key : key_table)
        if (spelled == key.name)
          return key;

      const std::string section =
        section_of(spelled).empty() ? "" : find_section(section_of(spelled), place);
      const std::string name = without_section(spelled);
      std::vector<std::string> names;
      for (const Key &key : key_table)
        names.push_back(without_section(key.name));
      const Key &best = key_table[nearest(name, names)];
      FRACDEAL_REQUIRE(folded(without_section(best.name)) == folded(name) &&
                         section == section_of(best.name),
                       ExcBadInput, at(place), "There is no key ", in_quotes(name),
                       section.empty() ? " outside the subsections" : " in subsection " + section,
                       ". Did you mean '", best.name, "'?");
      return best;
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

    std::string text_of(const std::string &path)
    {
      return decode_text(read_file(path, "parameter file", 1'000'000), path);
    }

    std::string unquoted(const std::string &text)
    {
      const bool is_quoted = text.size() > 1 && text.front() == '"' && text.back() == '"';
      return is_quoted ? text.substr(1, text.size() - 2) : text;
    }

    /// Takes the names in the brackets at its end, which may hold brackets themselves.
    std::vector<std::string> take_columns(std::string &file)
    {
      int depth = 0;
      for (std::size_t k = file.size(); k-- > 0 && file.back() == ']';)
        if ((depth += static_cast<int>(file[k] == ']') - static_cast<int>(file[k] == '[')) == 0)
        {
          std::vector<std::string> columns = split(file.substr(k + 1, file.size() - k - 2), ';');
          std::transform(columns.begin(), columns.end(), columns.begin(), unquoted);
          columns.resize(std::max<std::size_t>(columns.size(), 1));
          file = unquoted(trimmed(file.substr(0, k)));
          return columns;
        }
      return {};
    }
  } // namespace

  // Splits "a = one.csv, b = two.csv". A file's name may hold a comma, but needs quotes if "name
  // =" follows that.
  std::vector<TableEntry> tables_in(const std::string &text, const std::string &origin)
  {
    std::vector<TableEntry> tables;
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
        is_next = next != std::string::npos && text.find(']', end) >= text.find('[', end) &&
                  is_name(trimmed(text.substr(end + 1, next - end - 1)));
      }
      const std::string name = trimmed(text.substr(begin, equals - begin));
      std::string file =
        equals < end ? unquoted(trimmed(text.substr(equals + 1, end - equals - 1))) : "";
      const std::vector<std::string> columns = take_columns(file);
      FRACDEAL_REQUIRE(
        is_name(name) && !file.empty() && std::count(columns.begin(), columns.end(), "") == 0,
        ExcBadInput, origin, ": Expected name = file or name = file[column], but got ",
        in_quotes(text.substr(begin, end - begin)), ".");
      tables.push_back({name, file, columns});
      begin = end + 1;
    }
    return tables;
  }
} // namespace fracdeal::internal::front

namespace fracdeal
{
  using namespace internal;

  // Reads deal.II's syntax. Its ParameterHandler would refuse a key in another letter case, and
  // take one that is set twice.
  void Keys::read(const std::string &text, const std::string &path, const int depth, int &n_files)
  {
    FRACDEAL_REQUIRE(depth < 10 && ++n_files < 100, ExcBadInput, path,
                     ": Too many files include one another.");
    is_old_listing = is_old_listing || front::starts_with(text, "# Listing of Parameters");
    std::istringstream lines(text);
    std::string section;
    std::string opened_at;
    unsigned int number = 0;
    for (std::string line; std::getline(lines, line);)
    {
      const std::string place = message(path, ", line ", ++number);
      line = front::content_of(line, place);
      for (std::string next; !line.empty() && line.back() == '\\'; ++number)
      {
        FRACDEAL_REQUIRE(std::getline(lines, next), ExcBadInput, place,
                         ": The file ends after a backslash.");
        line.pop_back();
        line += front::content_of(next, place);
      }
      const std::string word = front::folded(line.substr(0, line.find_first_of(" \t")));
      const std::string rest = front::trimmed(line.substr(word.size()));
      const std::size_t equals = rest.find('=');
      if (word == "set" && equals != std::string::npos)
      {
        const std::string key =
          front::find_key(front::at(section, "/") + front::trimmed(rest.substr(0, equals)), place)
            .name;
        FRACDEAL_REQUIRE(places.count(key) == 0, ExcBadInput, place, ", ", key,
                         ": The key is set twice, first in ", places[key], ".");
        store(key, front::trimmed(rest.substr(equals + 1)), place, path);
      }
      else if (word == "subsection" || (word == "end" && rest.empty()))
      {
        FRACDEAL_REQUIRE(section.empty() == (word != "end"), ExcBadInput, place,
                         section.empty() ? ": This 'end' closes no subsection."
                                         : ": Subsection " + section + " needs its 'end' first.");
        section = word == "end" ? "" : front::find_section(rest, place);
        opened_at = place;
      }
      else if (word == "include" && section.empty())
        read(front::text_of(front::beside(path, rest)), front::beside(path, rest), depth + 1,
             n_files);
      else
        FRACDEAL_REQUIRE(line.empty(), ExcBadInput, place, ": Cannot read ", front::in_quotes(line),
                         ". Expected 'set Key = value', 'subsection Name' or 'end'.");
    }
    FRACDEAL_REQUIRE(section.empty(), ExcBadInput, opened_at, ": Subsection ", section,
                     " has no 'end'. Is the file complete?");
  }

  Keys::Keys(const std::initializer_list<std::pair<std::string, std::string>> values)
  {
    for (const auto &[key, value] : values)
      set(key, value);
  }

  Keys Keys::from_file(const std::string &path, const MPI_Comm communicator)
  {
    Keys keys;
    Communicator(communicator)
      .run_and_share_errors(
        [&]
        {
          keys = from_text(front::text_of(path), path);
          FRACDEAL_REQUIRE(!keys.values.empty(), ExcBadInput, "The parameter file ", path,
                           " is empty: it sets no key. Was it saved?");
        });
    return keys;
  }

  Keys Keys::from_text(const std::string &text, const std::string &name)
  {
    Keys keys;
    int n_files = 0;
    keys.read(text, name, 0, n_files);
    return keys;
  }

  void Keys::set(const std::string &key, const std::string &value, const std::string &place)
  {
    FRACDEAL_REQUIRE(value.find_first_of("\r\n") == std::string::npos && front::is_utf8(value),
                     ExcBadInput, front::at(place), "A value must be one line of UTF-8, but ",
                     front::in_quotes(key), " got ", front::in_quotes(value), ".");
    const std::size_t slash = key.rfind('/');
    const std::string section =
      slash != std::string::npos ? front::folded(key.substr(0, slash)) : "";
    const std::string name = front::trimmed(key.substr(slash + 1));
    if (section == "equation/constants")
      return set_constant(name, front::trimmed(value), place);
    FRACDEAL_REQUIRE(section != "constants" &&
                       !(section.empty() && front::folded(name) != "dimension" &&
                         front::mentions((*this)["Equation/Constants"], name)),
                     ExcBadInput, front::at(place), "There is no key ", front::in_quotes(key),
                     ". Did you mean 'Equation/Constants/", name, "'?");
    store(front::find_key(key, place).name, front::trimmed(value), place, "");
  }

  void
  Keys::set_constant(const std::string &name, const std::string &value, const std::string &place)
  {
    // alpha is the first of the orders.
    const bool is_order = name == "alpha";
    const std::string key = is_order ? "Equation/Fractional order" : "Equation/Constants";
    const char separator = is_order ? ';' : ',';
    FRACDEAL_REQUIRE(front::split(value, separator).size() == 1, ExcBadInput, front::at(place),
                     "The constant ", front::in_quotes(name), " needs one value, but got ",
                     front::in_quotes(value), ". Write decimals with a point.");
    std::vector<std::string> entries = front::split((*this)[key], separator);
    auto own =
      std::find_if(entries.begin(), entries.end(),
                   [&](const std::string &entry) {
                     return is_order || front::trimmed(entry.substr(0, entry.find('='))) == name;
                   });
    if (own == entries.end())
    {
      const auto uses_it = [&](const auto &other)
      {
        const bool has_paths = other.first == "Domain/Mesh file" ||
                               other.first == "Equation/Tables" ||
                               other.first == "Output/Directory";
        return !has_paths && front::mentions(other.second, name);
      };
      FRACDEAL_REQUIRE(std::any_of(values.begin(), values.end(), uses_it), ExcBadInput,
                       front::at(place), "No key has or uses a constant ", front::in_quotes(name),
                       ". The constants are: ", entries.empty() ? "none" : (*this)[key], ".");
      own = entries.emplace(entries.begin());
    }
    *own = is_order ? value : name + '=' + value;
    std::string text;
    for (const std::string &entry : entries)
      text += text.empty() ? entry : message(separator, ' ', entry);

    // The other entries still come from where they did.
    const std::string earlier = entries.size() > 1 && places[key] != place ? places[key] : "";
    store(key, text, place.empty() ? earlier : front::at(earlier, " and ") + place, "");
  }

  void Keys::store(const std::string &key,
                   std::string value,
                   const std::string &place,
                   const std::string &file)
  {
    places[key] = place;
    const front::Key &declared = front::find_key(key);
    if (declared.choices != nullptr)
    {
      const std::vector<std::string> choices = front::split(declared.choices, '|');
      const std::string &best = choices[front::nearest(value, choices)];
      FRACDEAL_REQUIRE(front::folded(best) == front::folded(value), ExcBadInput, origin(key), ": ",
                       front::in_quotes(value), " is none of ",
                       front::replaced(declared.choices, "|", ", "), ". Did you mean '", best,
                       "'?");
      value = best;
    }
    if (key == "Domain/Mesh file" && !value.empty())
      value = front::beside(file, value);
    if (key == "Equation/Tables")
      for (const auto &[name, table, columns] :
           front::tables_in(std::exchange(value, ""), origin(key)))
      {
        const std::string path = front::beside(file, table);
        const char *quote = path.find('=') != std::string::npos ? "\"" : "";
        value += message(value.empty() ? "" : ", ", name, " = ", quote, path, quote);
        for (std::size_t k = 0; k < columns.size(); ++k)
          value += (k == 0 ? "[" : "; ") + columns[k] + (k + 1 == columns.size() ? "]" : "");
      }
    FRACDEAL_REQUIRE(value.empty() || value.back() != '\\', ExcBadInput, origin(key),
                     ": A value must not end with a backslash.");
    values[key] = value;
  }

  std::string Keys::operator[](const std::string &key) const
  {
    const front::Key &declared = front::find_key(key);
    const auto found = values.find(declared.name);
    return found != values.end() ? found->second : declared.default_value;
  }

  std::string Keys::origin(const std::string &key) const
  {
    for (const auto &[name, place] : places)
      if (name.size() == key.size() && front::upper_case(name) == front::upper_case(key))
        return front::at(place, ", ") + name;
    return key;
  }

  std::string Keys::print() const
  {
    std::string text = is_old_listing ? "# Listing of Parameters\n" : "# The keys of fracdeal\n";
    std::string section;
    for (const front::Key &key : front::key_table)
    {
      if (const std::string next = front::section_of(key.name); next != section)
        text += (std::exchange(section, next).empty() ? "" : "end\n") + ("\nsubsection " + next);
      const std::string indent = section.empty() ? "\n" : "\n  ";
      if (*key.documentation != '\0')
        text += indent + "# " + key.documentation;
      if (key.choices != nullptr)
        text += indent + "# " + front::replaced(key.choices, "|", " | ");
      text += indent + "set " + front::without_section(key.name) + " = " +
              front::replaced((*this)[key.name], "#", "\\#") + '\n';
    }
    return text + "end\n";
  }
} // namespace fracdeal
