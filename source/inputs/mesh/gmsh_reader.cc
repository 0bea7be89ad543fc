// Gmsh's formats 1 to 4.1, as the chapter "Gmsh file formats" of its manual describes them.

#include "inputs/mesh/scanner.h"

#include <climits>
#include <utility>

namespace fracdeal::internal::front
{
  namespace
  {
    /// The types of one shape, and how many nodes each has. The corners come first.
    struct GmshTypes
    {
      Shape shape;
      std::vector<long long> numbers;
      std::vector<unsigned int> n_nodes;
    };

    const std::vector<GmshTypes> gmsh_types = {
      {Shape::point, {15}, {1}},
      {Shape::line, {1, 8, 26, 27, 28, 62, 63, 64, 65, 66}, {2, 3, 4, 5, 6, 7, 8, 9, 10, 11}},
      {Shape::triangle,
       {2, 9, 20, 21, 22, 23, 24, 25, 42, 43, 44, 45, 46, 52, 53, 54, 55, 56},
       {3, 6, 9, 10, 12, 15, 15, 21, 28, 36, 45, 55, 66, 18, 21, 24, 27, 30}},
      {Shape::quadrilateral,
       {3, 10, 16, 36, 37, 38, 39, 40, 41, 47, 48, 49, 50, 51, 57, 58, 59, 60, 61},
       {4, 9, 8, 16, 25, 36, 12, 16, 20, 49, 64, 81, 100, 121, 24, 28, 32, 36, 40}},
      {Shape::tetrahedron,
       {4, 11, 29, 30, 31, 32, 33, 71, 72, 73, 74, 75, 79, 80, 81, 82, 83, 137},
       {4, 10, 20, 35, 56, 22, 28, 84, 120, 165, 220, 286, 34, 40, 46, 52, 58, 16}},
      {Shape::hexahedron,
       {5, 12, 17, 92, 93, 94, 95, 96, 97, 98, 99, 100, 101, 102, 103, 104, 105},
       {8, 27, 20, 64, 125, 216, 343, 512, 729, 1000, 32, 44, 56, 68, 80, 92, 104}}};

    class GmshReader
    {
    public:
      explicit GmshReader(const std::string_view bytes)
        : in(bytes)
      {
      }

      FileMesh read()
      {
        while (!in.at_end())
        {
          const std::string name(in.word());
          const std::string_view start = in.rest();
          // A file with several views can hold the same mesh before each.
          if (sections.count(name) > 0 && starts_with(start, sections[name]))
            in.bytes(sections[name].size());
          else if (name[0] != '$' || starts_with(name, "$End"))
            in.line();
          else if (read_section(name.substr(1)))
            sections[name] = start.substr(0, start.size() - in.rest().size());
          else if (const std::size_t end = start.find("$End" + name.substr(1)); end < start.size())
            in.bytes(end);
        }
        in.require(version > 0, "$MeshFormat is missing, so this is no mesh of Gmsh");
        in.require(mesh.dimension() > 0 || !mesh.elements[0].empty(),
                   "the file ends without elements. Is it complete, and was the mesh made before "
                   "it was saved?");
        check_partitions();
        keep_entities_as_last_resort();
        if (version >= 3)
          tag_by_entities();
        place_names();
        mesh.marks_right_ends = false;
        return std::move(mesh);
      }

    private:
      /// A part of the geometry. From version 3 on, it has the physical tags of its elements.
      struct Entity
      {
        std::vector<unsigned int> tags;
        std::set<long long> partitions;
      };

      /// False if the section is not needed.
      bool read_section(const std::string &name)
      {
        const bool is_oldest = name == "NOD" || name == "ELM";
        const bool has_entities =
          (version >= 3 && name == "Entities") || (version >= 4 && name == "PartitionedEntities");
        if (name == "ElementData")
          read_ids_as_data();
        if (is_oldest && version == 0)
          version = 1;
        if (name == "MeshFormat")
          read_format();
        else if (name == "PhysicalNames")
          read_names();
        else if (is_oldest || has_entities || is_one_of(name, "Nodes ParametricNodes Elements"))
        {
          in.require(version > 0, "$MeshFormat is missing before $", name);
          in.require(!has_entities || sections.count('$' + name) == 0,
                     "a second mesh with other entities starts here");
          if (is_binary)
            in.line();
          if (has_entities)
            version == 3 ? read_entities_of_version_3() : read_entities(name != "Entities");
          else if (version >= 4)
            read_blocks(name == "Elements");
          else if (name == "Elements" || name == "ELM")
            read_elements();
          else
            read_nodes(name == "ParametricNodes");
        }
        else
          return false;
        in.expect((is_oldest ? "$END" : "$End") + name);
        return true;
      }

      void read_format()
      {
        in.require(version == 0, "a second mesh in another format starts here");
        version = in.real();
        is_binary = in.integer() != 0;
        const long long number_size = in.integer();
        in.require((version >= 2 && version <= 3) || version == 4.1 || (version == 4 && !is_binary),
                   "the format is ", is_binary ? "binary " : "", version,
                   ". Save the mesh as 2.2 or 4.1");
        if (!is_binary)
          return;
        in.require(number_size == 8, "the numbers have ", number_size,
                   " bytes. Save the mesh as ASCII");
        in.line();
        const int one = in.binary<int>(false);
        in.require(one == 1 || one == 1 << 24, "the file says that it is binary, but is not");
        is_big_endian = one != 1;
      }

      /// Version 2.0 does not give their dimensions, which are -1 then.
      void read_names()
      {
        in.integer();
        while (!in.at_end() && in.next_word()[0] != '$')
        {
          const long long first = in.integer();
          const bool has_dimension = Scanner::as_number(in.next_word()).has_value();
          const unsigned int tag = as_tag(has_dimension ? in.integer() : first);
          std::string_view name = in.line();
          if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
            name = name.substr(1, name.size() - 2);
          if (!name.empty())
            names.push_back(
              {has_dimension && first >= 0 && first <= 3 ? static_cast<int>(first) : -1, tag,
               std::string(name)});
        }
      }

      long long integer() { return is_binary ? in.binary<int>(is_big_endian) : in.integer(); }
      double real() { return is_binary ? in.binary<double>(is_big_endian) : in.real(); }

      /// A count, or the number of a node or an element. Version 4 gives those eight bytes.
      long long wide()
      {
        return is_binary && version >= 4 ? in.binary<std::int64_t>(is_big_endian) : integer();
      }

      std::size_t count() { return in.as_count(wide()); }

      /// Versions 1 to 3 have the size of a section as text, even in a binary file.
      std::size_t text_count()
      {
        const std::size_t n = in.count();
        if (is_binary)
          in.line();
        return n;
      }

      /// They need not fit their type: the box around an empty entity is too large for a double.
      template <typename Number>
      void skip(const std::size_t n)
      {
        for (std::size_t k = 0; k < n; ++k)
          is_binary ? in.bytes(sizeof(Number)) : in.word();
      }

      /// A sign marks an orientation, which does not matter here.
      unsigned int as_tag(const long long number) const
      {
        in.require(std::abs(number) < INT_MAX, "the tag ", number, " is too large");
        return static_cast<unsigned int>(std::abs(number));
      }

      int as_dimension(const long long number) const
      {
        in.require(number >= 0 && number <= 3, "there is no dimension ", number);
        return static_cast<int>(number);
      }

      ElementType as_type(const long long number) const
      {
        for (const GmshTypes &types : gmsh_types)
          for (std::size_t k = 0; k < types.numbers.size(); ++k)
            if (types.numbers[k] == number)
              return {types.shape, types.n_nodes[k]};
        in.fail(unusable(std::to_string(number), "6 13 18 90 91", "7 14 19", "34", "35"));
      }

      void read_entities(const bool is_partitioned)
      {
        if (is_partitioned)
        {
          n_partitions = wide();
          skip<int>(2 * count());
        }
        const std::array counts = {count(), count(), count(), count()};
        for (int dim = 0; dim < 4; ++dim)
          for (std::size_t k = 0; k < counts[dim]; ++k)
          {
            Entity &entity = entities[dim][as_tag(integer())];
            skip<int>(is_partitioned ? 2 : 0);
            for (std::size_t left = is_partitioned ? count() : 0; left > 0; --left)
              entity.partitions.insert(integer());
            skip<double>(dim > 0 || version == 4 ? 6 : 3);
            for (std::size_t left = count(); left > 0; --left)
              entity.tags.push_back(as_tag(integer()));
            skip<int>(dim > 0 ? count() : 0);
          }
      }

      /// They are text, even in a binary file.
      void read_entities_of_version_3()
      {
        const std::array counts = {in.count(), in.count(), in.count(), in.count()};
        for (int dim = 0; dim < 4; ++dim)
          for (std::size_t k = 0; k < counts[dim]; ++k)
          {
            Entity &entity = entities[dim][as_tag(in.integer())];
            in.skip_integers(dim > 0 ? in.count() : 0);
            for (std::size_t left = in.count(); left > 0; --left)
              entity.tags.push_back(as_tag(in.integer()));
          }
      }

      /// Where Gmsh has joined the files of partitions, it lists the nodes between them twice.
      void read_node(const long long number)
      {
        const Place place = {real(), real(), real()};
        if (numbers.add(number))
          mesh.nodes.push_back(place);
        else
          in.require(version >= 4 && mesh.nodes[numbers.find(number)] == place, "node ", number,
                     " is defined twice");
      }

      void read_nodes(const bool is_parametric)
      {
        for (std::size_t left = text_count(); left > 0; --left)
        {
          read_node(integer());
          if (version == 3 && integer() != 0)
            skip<double>(as_dimension(integer()));
          if (!is_parametric)
            continue;
          const int dim = as_dimension(integer());
          integer();
          skip<double>(dim % 3);
        }
      }

      /// meshio puts there the ids that it has from other formats. This takes nothing off the file.
      void read_ids_as_data()
      {
        Scanner data = in;
        if (data.word() != "1" || data.at_end())
          return;
        const std::string name = replaced(std::string(data.line()), "\"", "");
        if (!may_hold_ids(name))
          return;
        for (std::size_t left = data.count(); left > 0; --left)
          data.word();
        std::vector<long long> sizes(data.count());
        for (long long &size : sizes)
          size = data.integer();
        if (sizes.size() < 3 || sizes[1] != 1)
          return;
        data.line();
        std::unordered_map<long long, double> ids;
        for (std::size_t left = data.as_count(sizes[2]); left > 0; --left)
        {
          const long long number = is_binary ? data.binary<int>(is_big_endian) : data.integer();
          ids[number] = is_binary ? data.binary<double>(is_big_endian) : data.real();
        }
        for (int dim = 0; dim < 4; ++dim)
        {
          std::vector<double> &array = mesh.id_arrays[name][dim] = {};
          for (const long long number : element_numbers[dim])
            array.push_back(ids[number]);
        }
      }

      /// From Nastran, Gmsh takes the ids of properties as those of entities. But a file that names
      /// its physical groups has only lost them.
      void keep_entities_as_last_resort()
      {
        const int dim = mesh.dimension();
        if (names.empty() && n_partitions == 0)
          mesh.id_arrays["elementary entities"][dim] = std::move(element_entities[dim]);
      }

      void read_element(const ElementType &type,
                        const long long number,
                        const unsigned int tag,
                        const unsigned int entity)
      {
        element_numbers[dimension_of(type.shape)].push_back(number);
        element_entities[dimension_of(type.shape)].push_back(entity);
        mesh.add(mesh.element(
          type, [&] { return in.find(numbers, wide(), "node"); }, tag));
      }

      /// The first tag of an element is its physical one, or in version 3 its entity.
      void read_elements()
      {
        // In a binary file of version 2, several elements share the type and the number of tags.
        const bool in_runs = is_binary && version < 3;
        const bool counts_nodes = version == 1 || version == 3;
        for (std::size_t left = text_count(); left > 0;)
        {
          long long number = in_runs ? 0 : integer();
          const ElementType type = as_type(integer());
          const std::size_t n = in_runs ? count() : 1;
          const std::size_t n_tags = version == 1 ? 2 : version == 3 ? 1 : count();
          in.require(n <= left, "there are more elements than the section declares");
          left -= n;
          for (std::size_t k = 0; k < n; ++k)
          {
            number = in_runs ? integer() : number;
            const unsigned int tag = n_tags > 0 ? as_tag(integer()) : 0;

            // The second tag is the entity, and the fourth the partition that owns the element. A
            // third that is the last comes from meshio.
            unsigned int entity = version == 3 ? tag : 0;
            for (std::size_t t = 1; t < n_tags; ++t)
              if (const long long other = integer(); t == 1)
                entity = as_tag(other);
              else if (t == 2 && n_tags == 3)
                mesh.id_arrays["cell_tags"][dimension_of(type.shape)].push_back(
                  static_cast<double>(other));
              else if (t == 3 && other > 0)
                held.insert(other);
            in.require(!counts_nodes || integer() == type.n_nodes, "this element needs its ",
                       type.n_nodes,
                       " nodes and nothing else. Save a partitioned mesh as 2.2 or 4.1");
            read_element(type, number, tag, entity);
          }
        }
      }

      /// Version 4 has a block of nodes, or of elements of one type, for each entity.
      void read_blocks(const bool of_elements)
      {
        const std::size_t n_blocks = count();
        skip<std::int64_t>(version == 4 ? 1 : 3);
        for (std::size_t block = 0; block < n_blocks; ++block)
        {
          const std::array first = {integer(), integer()};
          const int dim = as_dimension(first[version == 4 ? 1 : 0]);
          const unsigned int entity = as_tag(first[version == 4 ? 0 : 1]);
          const long long kind = integer();
          if (!of_elements)
          {
            read_node_block(kind != 0 ? dim : 0);
            continue;
          }
          const ElementType type = as_type(kind);
          in.require(dimension_of(type.shape) == dim, "elements of type ", kind,
                     " do not have the dimension ", dim);
          for (std::size_t left = count(); left > 0; --left)
            read_element(type, wide(), entity, entity);
        }
      }

      /// Version 4.1 has all numbers first, and then all places.
      void read_node_block(const std::size_t n_parameters)
      {
        const std::size_t n = count();
        std::vector<long long> listed(version == 4 ? 0 : n);
        for (long long &number : listed)
          number = wide();
        for (std::size_t k = 0; k < n; ++k)
        {
          read_node(version == 4 ? wide() : listed[k]);
          skip<double>(n_parameters);
        }
      }

      /// Gmsh can save each partition in a file of its own, which looks like a whole mesh. Refuses
      /// a file that shows itself to be such a part, and warns of one that may be.
      void check_partitions()
      {
        const int dim = mesh.dimension();
        for (const FileMesh::Element &cell : mesh.elements[dim])
          for (const long long partition : entities[dim][cell.tag].partitions)
            held.insert(partition);
        const auto n_held = static_cast<long long>(held.size());
        for (const std::map<unsigned int, Entity> &all : entities)
          for (const auto &[number, entity] : all)
            FRACDEAL_REQUIRE(std::includes(held.begin(), held.end(), entity.partitions.begin(),
                                           entity.partitions.end()),
                             ExcBadInput, "It holds ", n_held, " of the ", n_partitions,
                             " partitions of a mesh. Join the files of all with 'gmsh mesh_*.msh "
                             "-save -o whole.msh'.");
        if (n_partitions > 0 ? n_held < n_partitions : n_held == 1)
          mesh.warnings.push_back(
            message("The mesh is partitioned, and the file has cells of only ", n_held,
                    n_held == 1 ? " partition" : " partitions",
                    ". If there are more, save all in one file."));
      }

      /// So far each element has its entity for a tag. A file need not declare that.
      void tag_by_entities()
      {
        for (int dim = 0; dim < 4; ++dim)
          for (const FileMesh::Element &element : std::exchange(mesh.elements[dim], {}))
          {
            const std::vector<unsigned int> &tags = entities[dim][element.tag].tags;
            if (tags.empty())
              mesh.add({element.shape, 0, element.nodes});
            for (const unsigned int tag : tags)
              mesh.add({element.shape, tag, element.nodes});
          }
      }

      /// A name without a dimension gets each that has its tag.
      void place_names()
      {
        for (const CheckedMesh::Name &name : names)
          for (int dim = 0; dim < 4; ++dim)
          {
            const std::vector<FileMesh::Element> &all = mesh.elements[dim];
            const auto has_tag = [&](const auto &element) { return element.tag == name.tag; };
            if (name.dim >= 0 ? name.dim == dim : std::any_of(all.begin(), all.end(), has_tag))
              mesh.names.push_back({dim, name.tag, name.text});
          }
      }

      Scanner in;
      FileMesh mesh;
      Numbering numbers;
      std::vector<CheckedMesh::Name> names;
      double version = 0;
      bool is_binary = false;
      bool is_big_endian = false;

      /// The bytes of those that were read, by their names.
      std::map<std::string, std::string_view> sections;

      /// By dimension and number.
      std::array<std::map<unsigned int, Entity>, 4> entities;

      /// By dimension, for each element.
      std::array<std::vector<long long>, 4> element_numbers;
      std::array<std::vector<double>, 4> element_entities;

      /// How many the mesh has, which only version 4 tells, and those with cells in this file.
      long long n_partitions = 0;
      std::set<long long> held;
    };
  } // namespace

  FileMesh read_gmsh(const std::string_view bytes)
  {
    return GmshReader(bytes).read();
  }
} // namespace fracdeal::internal::front
