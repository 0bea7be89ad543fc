// Tecplot's text format.

#include "inputs/mesh/scanner.h"

#include <numeric>

namespace fracdeal::internal::front
{
  namespace
  {
    /// The settings of a zone in Tecplot's format.
    using Zone = std::map<std::string, std::string>;

    bool starts_with_number(Scanner &in)
    {
      return in.at_end() || Scanner::as_number(in.next_word());
    }

    /// Reads up to the next numbers. The variables of an earlier zone stay unless there are new
    /// ones.
    Zone read_tecplot_header(Scanner &in, std::vector<std::string> &variables)
    {
      std::string text;
      while (!starts_with_number(in))
        text += upper_case(in.line()) + " ";
      std::vector<std::string> words(1);
      std::set<std::size_t> quoted;
      bool is_quoted = false;
      for (const char letter : text)
        if (letter == '"')
        {
          is_quoted = !is_quoted;
          quoted.insert(words.size() - 1);
        }
        else if (is_quoted || (letter != ' ' && letter != '\t' && letter != '='))
          words.back() += letter;
        else
        {
          if (!words.back().empty())
            words.emplace_back();
          if (letter == '=')
            words.insert(words.end() - 1, "=");
        }

      Zone zone;
      if (const std::size_t start = text.find("VARLOCATION"); start != std::string::npos)
        zone["locations"] = text.substr(start, text.find(')', start) - start);
      for (std::size_t k = 1; k + 1 < words.size(); ++k)
      {
        if (words[k] != "=")
          continue;
        zone[words[k - 1]] = words[k + 1];
        if (words[k - 1] != "VARIABLES")
          continue;
        variables.clear();
        for (std::size_t v = k + 1;
             v + 1 < words.size() && words[v + 1] != "=" &&
             (quoted.count(v) > 0 || !is_one_of(words[v], "ZONE DATASETAUXDATA VARAUXDATA"));
             ++v)
          variables.push_back(words[v]);
      }
      return zone;
    }

    /// For each variable, by a list such as "([3-4 6] = CELLCENTERED)" or "(NODAL CELLCENTERED)".
    std::vector<bool> find_cell_centred(std::string list, const std::size_t n, const Scanner &in)
    {
      std::replace_if(
        list.begin(), list.end(), [](const char c) { return std::strchr("([]=", c) != nullptr; },
        ' ');
      std::vector<bool> found(n);
      std::vector<std::pair<long long, long long>> ranges;
      Scanner words(list);
      words.word();
      for (long long place = 1; !words.at_end();)
      {
        const std::string_view word = words.word();
        if (word != "NODAL" && word != "CELLCENTERED")
        {
          ranges.emplace_back(in.integer(word.substr(0, word.find('-'))),
                              in.integer(word.substr(word.find('-') + 1)));
          continue;
        }
        if (ranges.empty())
          ranges.emplace_back(place, place);
        ++place;
        for (const auto &[first, last] : std::exchange(ranges, {}))
          for (long long k = std::max(first, 1LL); k <= last && static_cast<std::size_t>(k) <= n;
               ++k)
            found[k - 1] = word != "NODAL";
      }
      return found;
    }

    /// The cells of a zone whose ni x nj nodes are the last of the mesh.
    void add_ordered_cells(FileMesh &mesh, const std::size_t ni, const std::size_t nj)
    {
      std::vector<unsigned int> nodes(ni * nj);
      const unsigned int first = mesh.nodes.size() - nodes.size();
      std::iota(nodes.begin(), nodes.end(), first);

      // A zone that closes on itself, as around a wing, has some nodes of its rim twice.
      std::vector<unsigned int> rim;
      for (std::size_t k = 0; k < nodes.size(); ++k)
        if (k < ni || k + ni >= nodes.size() || (k + 1) % ni <= 1)
          rim.push_back(nodes[k]);
      for (const auto &[node, same] : mesh.doubled_nodes(rim, 2e-12))
        nodes[node - first] = nodes[same - first];
      for (std::size_t k = 0; k + ni < nodes.size(); ++k)
        if ((k + 1) % ni != 0)
          mesh.add(
            {Shape::quadrilateral, 0, {nodes[k], nodes[k + 1], nodes[k + ni + 1], nodes[k + ni]}});
    }

    void read_tecplot_zone(Scanner &in, FileMesh &mesh, std::vector<std::string> &variables)
    {
      Zone zone = read_tecplot_header(in, variables);
      for (const char *key : {"VARSHARELIST", "PASSIVEVARLIST", "CONNECTIVITYSHAREZONE", "D"})
        in.require(zone.count(key) == 0, "the program cannot read a zone with ", key,
                   ". Save only X and Y");
      const auto size = [&](const char *key, const char *other_key)
      {
        const std::string &text = zone[zone.count(key) > 0 ? key : other_key];
        return text.empty() ? 0 : in.as_count(in.integer(text));
      };
      const std::string kind = zone.count("ET") > 0 ? "FE" + zone["ET"] : zone["ZONETYPE"];
      const bool is_ordered = (kind.empty() || kind == "ORDERED") && !starts_with(zone["F"], "FE");
      const std::map<std::string, Shape> shapes = {{"FELINESEG", Shape::line},
                                                   {"FETRIANGLE", Shape::triangle},
                                                   {"FEQUADRILATERAL", Shape::quadrilateral},
                                                   {"FETETRAHEDRON", Shape::tetrahedron},
                                                   {"FEBRICK", Shape::hexahedron}};
      in.require(kind.empty() || kind == "ORDERED" || shapes.count(kind) > 0,
                 "the program cannot use zones of the type ", in_quotes(kind));
      in.require(size("K", "K") <= 1, "the program reads ordered zones only in 2D");
      const auto column = [&](const char *name) -> std::size_t
      { return std::find(variables.begin(), variables.end(), name) - variables.begin(); };
      const std::array<std::size_t, 3> columns = {column("X") < variables.size() ? column("X") : 0,
                                                  column("Y"), column("Z")};
      in.require(columns[1] < variables.size(),
                 "the VARIABLES lack Y, or this is no file of Tecplot");

      const std::size_t ni = size("I", "I");
      const std::size_t nj = size("J", "J");
      const std::size_t n =
        in.as_count(static_cast<long long>(is_ordered ? ni * nj : size("N", "NODES")));
      in.require(n > 0, "the zone does not give its size");
      const std::size_t n_listed = size("E", "ELEMENTS");
      const std::size_t n_cells = is_ordered     ? (ni - 1) * (nj - 1)
                                  : n_listed > 0 ? n_listed
                                                 : std::max(ni, nj);
      const Shape shape = shapes.count(kind) > 0 ? shapes.at(kind) : Shape::quadrilateral;
      const std::vector<bool> on_cells = find_cell_centred(zone["locations"], variables.size(), in);
      const bool in_blocks = zone["DATAPACKING"] == "BLOCK" ||
                             is_one_of(zone["F"], "BLOCK FEBLOCK") ||
                             std::count(on_cells.begin(), on_cells.end(), true) > 0;
      const unsigned int first = mesh.nodes.size();
      mesh.nodes.resize(first + n);
      std::vector<std::vector<double> *> ids(variables.size());
      for (std::size_t v = 0; v < variables.size(); ++v)
        if (on_cells[v] && n_cells > 0 && may_hold_ids(variables[v]))
          ids[v] = &mesh.id_arrays[folded(variables[v])][dimension_of(shape)];
      const auto take = [&](const std::size_t variable, const std::size_t k)
      {
        const std::size_t d = std::find(columns.begin(), columns.end(), variable) - columns.begin();
        in.require(d == 3 || !on_cells[variable], "the coordinates must be given at the nodes");
        if (d < 3)
          mesh.nodes[first + k][d] = in.real();
        else if (ids[variable] != nullptr)
          ids[variable]->push_back(in.real());
        else
          in.require(!in.word().empty(), "the zone ends early. Is the file complete?");
      };
      for (std::size_t v = 0; v < variables.size() && in_blocks; ++v)
        for (std::size_t k = 0; k < (on_cells[v] ? n_cells : n); ++k)
          take(v, k);
      for (std::size_t k = 0; k < n * variables.size() && !in_blocks; ++k)
        take(k % variables.size(), k / variables.size());

      if (is_ordered)
        return add_ordered_cells(mesh, ni, nj);
      const ElementType type = {shape, n_corners(shape)};
      for (std::size_t left = n_cells; left > 0; --left)
      {
        FileMesh::Element element = mesh.element(type, [&] { return first + in.node(1, n); });
        // Among quadrilaterals, a triangle has its last node twice.
        if (shape == Shape::quadrilateral && element.nodes[2] == element.nodes[3])
          element.shape = Shape::triangle;
        mesh.add(element);
      }
    }
  } // namespace

  FileMesh read_tecplot(std::string text)
  {
    std::replace(text.begin(), text.end(), ',', ' ');
    Scanner in(text, '#');
    FileMesh mesh;
    std::vector<std::string> variables;
    do
    {
      read_tecplot_zone(in, mesh, variables);
      if (!in.at_end() && starts_with_number(in))
        in.fail("there are more numbers than the zone declares");
      // Captions and drawings may follow.
      while (!in.at_end() && upper_case(in.next_word()) != "ZONE")
        in.line();
    } while (!in.at_end());
    return mesh;
  }
} // namespace fracdeal::internal::front
