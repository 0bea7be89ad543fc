// VTK's legacy format, as text or binary.

#include "inputs/mesh/vtk_grid.h"

namespace fracdeal::internal::front
{
  namespace
  {
    class LegacyReader
    {
    public:
      explicit LegacyReader(const std::string_view bytes)
        : in(bytes)
      {
      }

      FileMesh read(const int dim)
      {
        read_header();
        for (skip_metadata(); !in.at_end(); skip_metadata())
          read_section(upper_case(in.word()));
        in.require(grid.types.size() == grid.ends.size(), "CELLS lists ", grid.ends.size(),
                   " cells, but CELL_TYPES ", grid.types.size(), ". Is the file complete?");

        FileMesh mesh;
        grid.add_to(mesh, dim);
        if (has_colour_ids && grid.ids.size() == 1)
          for (const FileMesh::Element &face : mesh.elements[dim - 1])
            mesh.released_ids[dim - 1][face.tag] = 0;
        if (!is_binary && version < 5 && !mesh.has_higher_order)
          note_changed_ids(mesh, dim);
        return mesh;
      }

    private:
      void read_header()
      {
        const std::string_view start = "# VTK DATAFILE VERSION";
        const std::string header = upper_case(in.line());
        if (!starts_with(header, start))
          in.unexpected("'# vtk DataFile Version'", header);
        version = Scanner::as_number(without_blanks(header.substr(start.size()))).value_or(3);
        in.line();
        const std::string encoding = upper_case(in.word());
        if (!is_one_of(encoding, "ASCII BINARY"))
          in.unexpected("ASCII or BINARY", encoding);
        is_binary = encoding == "BINARY";
        in.expect("DATASET");
        const std::string kind = upper_case(in.word());
        in.require(kind == "UNSTRUCTURED_GRID", "the data set is ", in_quotes(kind),
                   ", not an UNSTRUCTURED_GRID. In ParaView, apply Append Datasets and save that");
      }

      void read_section(const std::string &keyword)
      {
        if (keyword == "POINTS")
        {
          in.require(grid.points.empty(), "there are POINTS for a second time");
          const std::size_t n = in.count();
          n_components = 3;
          grid.points = array(3 * n, in.word());
        }
        else if (keyword == "CELLS")
          read_cells();
        else if (keyword == "CELL_TYPES")
          grid.types = array(in.count(), "int");
        else if (keyword == "CELL_DATA" || keyword == "POINT_DATA")
        {
          is_on_cells = keyword == "CELL_DATA";
          n_tuples = static_cast<std::size_t>(std::clamp(in.integer(), 0LL, 1LL << 31));
          in.require(!is_on_cells || n_tuples == grid.ends.size(), "CELL_DATA is for ", n_tuples,
                     " cells, but there are ", grid.ends.size());
        }
        else if (keyword == "FIELD")
          read_field();
        else if (keyword == "SCALARS")
          read_scalars();
        else if (keyword == "COLOR_SCALARS")
          read_colours();
        else
          skip_attribute(keyword);
      }

      void read_cells()
      {
        in.require(grid.ends.empty(), "there are CELLS for a second time");
        n_components = 1;
        const std::size_t n = in.count();
        const long long size = in.integer();
        if (upper_case(in.rest().substr(0, 40)).find("OFFSETS") != std::string::npos)
        {
          in.word();
          grid.ends = array(n, in.word());
          in.require(n == 0 || grid.ends[0] == 0, "the OFFSETS do not start with 0");
          grid.ends.erase(grid.ends.begin(), grid.ends.begin() + (n > 0 ? 1 : 0));
          skip_metadata();
          in.expect("CONNECTIVITY");
          grid.connectivity = array(in.as_count(size), in.word());
          return;
        }
        // Some writers get the size wrong, and text can do without it.
        if (is_binary)
          in.line();
        const auto next = [&] { return is_binary ? in.binary<int>(true) : in.integer(); };
        for (std::size_t cell = 0; cell < n; ++cell)
        {
          for (std::size_t left = in.as_count(next()); left > 0; --left)
            grid.connectivity.push_back(static_cast<double>(next()));
          grid.ends.push_back(static_cast<double>(grid.connectivity.size()));
        }
      }

      std::string read_name() { return replaced(std::string(in.word()), "%20", " "); }

      void read_scalars()
      {
        const std::string name = read_name();
        const std::string_view type = in.word();
        const std::size_t width = Scanner::as_number(in.next_word()) ? in.count() : 1;
        in.expect("LOOKUP_TABLE");
        in.word();
        has_material_scalars |= name == "MaterialID" && is_on_cells;
        read_data(name, width, n_tuples, type);
      }

      /// VTK writes any array of bytes so, and as text divides them by 255.
      void read_colours()
      {
        const std::string name = read_name();
        read_data(name, in.count(), n_tuples, "unsigned_char");
        if (const auto found = grid.ids.find(name);
            found != grid.ids.end() && is_on_cells && !is_binary)
          for (double &id : found->second)
            id = std::round(255 * id);
        has_colour_ids |= grid.ids.count(name) > 0;
      }

      void read_field()
      {
        in.word();
        for (std::size_t left = in.count(); left > 0; --left)
        {
          skip_metadata();
          const std::string name = read_name();
          if (name == "NULL_ARRAY")
            continue;
          const std::size_t width = in.count();
          const std::size_t n = in.count();
          read_data(name, width, n, in.word());
        }
      }

      void read_data(const std::string &name,
                     const std::size_t width,
                     const std::size_t n,
                     const std::string_view type)
      {
        n_components = width;
        if (is_on_cells && VtkGrid::may_be_ids(name, type) && width == 1 && n == n_tuples)
          grid.ids[name] = array(n, type);
        else
          skip_array(width * n, type);
      }

      void skip_attribute(const std::string &keyword)
      {
        const std::map<std::string, std::size_t> widths = {
          {"VECTORS", 3},    {"NORMALS", 3},      {"TENSORS", 9},   {"TENSORS6", 6},
          {"GLOBAL_IDS", 1}, {"PEDIGREE_IDS", 1}, {"EDGE_FLAGS", 1}};
        if (widths.count(keyword) == 0 && !is_one_of(keyword, "TEXTURE_COORDINATES LOOKUP_TABLE"))
          in.unexpected("a keyword of VTK", keyword);
        in.word();
        const std::size_t n = widths.count(keyword) > 0 ? widths.at(keyword) : in.count();
        const bool is_table = keyword == "LOOKUP_TABLE";
        n_components = n;
        skip_array(n * (is_table ? 4 : n_tuples), is_table ? "char" : in.word());
      }

      /// Any array may be followed by some, up to an empty line. A component without a name has
      /// an empty line too.
      void skip_metadata()
      {
        if (upper_case(in.next_word()) != "METADATA")
          return;
        for (std::string_view line = in.line(); !line.empty(); line = in.line())
          for (std::size_t k = 0; k < n_components && upper_case(line) == "COMPONENT_NAMES"; ++k)
            in.line();
      }

      VtkNumber number_type(const std::string_view type) const
      {
        const std::optional<VtkNumber> number = VtkNumber::named(type);
        if (!number)
          in.unexpected("a type of numbers", type);
        return *number;
      }

      std::vector<double> array(const std::size_t n, const std::string_view type)
      {
        in.as_count(static_cast<long long>(n));
        if (is_binary)
        {
          const VtkNumber number = number_type(type);
          in.line();
          return number.decode(in.bytes(n * number.size), true);
        }
        std::vector<double> numbers(n);
        for (double &number : numbers)
        {
          const std::string_view word = in.word();
          const std::optional<double> value = Scanner::as_number(word);
          if (!value)
            in.unexpected("a number", word);
          number = *value;
        }
        return numbers;
      }

      void skip_array(const std::size_t n, const std::string_view type)
      {
        const bool is_text = is_one_of(type, "string utf8_string");
        in.as_count(static_cast<long long>(is_binary && type == "bit" ? n / 8 : n));
        if (is_binary || is_text)
          in.line();
        if (is_binary && !is_text)
          in.bytes(type == "bit" ? (n + 7) / 8 : n * number_type(type).size);
        else
          for (std::size_t k = 0; k < n; ++k)
            is_binary ? in.bytes(text_length()) : is_text ? in.line() : in.word();
      }

      /// Its first two bits say whether it takes 8, 4, 2 or 1 bytes.
      std::size_t text_length()
      {
        const auto first = in.binary<unsigned char>(false);
        std::size_t length = first & 63U;
        for (unsigned int k = 1; k < 8U >> (first >> 6U); ++k)
          length = length << 8U | in.binary<unsigned char>(false);
        return length;
      }

      /// Version 1.0 of the program read such a file too, but knew only SCALARS MaterialID.
      void note_changed_ids(FileMesh &mesh, const int dim)
      {
        if (has_material_scalars && grid.ids.erase("Boundary ID") == 0)
          return;
        FileMesh old;
        if (has_material_scalars)
          grid.add_to(old, dim);
        for (std::size_t k = 0; k < mesh.elements[dim - 1].size(); ++k)
        {
          const unsigned int id = mesh.elements[dim - 1][k].tag;
          const unsigned int was = has_material_scalars ? old.elements[dim - 1][k].tag : 0;
          FRACDEAL_REQUIRE(was == 0 || was == id, ExcBadInput,
                           "One of its faces has the MaterialID ", was, " and the Boundary ID ", id,
                           ". Keep only one id for each face.");
          if (was == 0)
            mesh.ids_once_zero.insert(id);
        }
      }

      Scanner in;
      VtkGrid grid;
      double version = 0;
      bool is_binary = false;
      bool is_on_cells = false;
      bool has_material_scalars = false;
      bool has_colour_ids = false;
      std::size_t n_tuples = 0;

      /// Of the last array.
      std::size_t n_components = 1;
    };
  } // namespace

  FileMesh read_vtk(const std::string_view bytes, const int dim)
  {
    return LegacyReader(bytes).read(dim);
  }
} // namespace fracdeal::internal::front
