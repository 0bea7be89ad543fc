#include "app/mesh/gmsh_copy.h"

#include "app/mesh/scanner.h"

#include <climits>
#include <map>
#include <utility>

namespace fracdeal::app
{
  namespace
  {
    class Copier
    {
    public:
      Copier(const std::string_view file, const GmshCopy::TypeOf &type_of, GmshCopy &copy)
        : in(file)
        , type_of(type_of)
        , copy(copy)
      {
      }

      void read()
      {
        std::map<std::string, std::string_view> earlier;
        while (!in.at_end())
        {
          const std::string name(in.word());
          const std::string_view start = in.rest();
          // A file with several views can hold the same mesh before each.
          if (earlier.count(name) > 0 && starts_with(start, earlier[name]))
            in.bytes(earlier[name].size());
          else if (name[0] == '$' && read_section(name.substr(1)))
            earlier[name] = start.substr(0, start.size() - in.rest().size());
          else
            skip_other(name);
        }
        in.require(version > 0, "$MeshFormat is missing, so this is no mesh of Gmsh");
        in.require(copy.n_elements > 0, "the file ends without elements. Is it complete, and was "
                                        "the mesh made before it was saved?");
        for (const auto &[entity, numbers] : partitions_of)
        {
          copy.partitions.named.insert(numbers.begin(), numbers.end());
          if (copy.entities.count(entity) > 0 && entity.first == copy.entities.rbegin()->first)
            copy.partitions.held.insert(numbers.begin(), numbers.end());
        }
      }

      void write()
      {
        // The first line decides that the library takes the copy for a mesh.
        copy.has_entities = version >= 3;
        std::string start = version == 1 ? "" : "$MeshFormat\n" + format + "\n$EndMeshFormat\n";
        for (const auto &[name, content] : entities)
          start.append("$")
            .append(name)
            .append("\n")
            .append(content)
            .append("\n$End")
            .append(name)
            .append("\n");
        copy.pieces = {start};
        write(nodes,
              version == 1    ? "NOD"
              : is_parametric ? "ParametricNodes"
                              : "Nodes",
              n_listed_nodes);
        write(elements, version == 1 ? "ELM" : "Elements", copy.n_elements);
      }

    private:
      /// All nodes, or all elements, without the counts in front of them.
      struct Section
      {
        std::string content;
        std::size_t n_blocks = 0;
      };

      void write(Section &section, const std::string &name, const std::size_t count)
      {
        std::vector<std::size_t> counts = {section.n_blocks, count, 1, count};
        counts.resize(version == 4 ? 2 : 4);
        std::string start = '$' + name + '\n';
        for (const std::size_t number : version < 4 ? std::vector{count} : counts)
          if (is_binary && version >= 4)
            for (unsigned int byte = 0; byte < 8; ++byte)
              start += reinterpret_cast<const char *>(&number)[is_reversed ? 7 - byte : byte];
          else
            start += std::to_string(number) + '\n';
        copy.pieces.push_back(start);
        copy.pieces.push_back(std::move(section.content));
        copy.pieces.push_back((version == 1 ? "\n$END" : "\n$End") + name + '\n');
      }

      /// What was read since `start`. In text, the library takes only spaces between numbers.
      std::string since(const std::string_view start)
      {
        std::string piece;
        const char *done = start.data();
        for (const auto &[word, number] : std::exchange(respelled, {}))
          if (word.data() >= done)
          {
            piece.append(done, word.data()).append(std::to_string(number));
            done = word.data() + word.size();
          }
        piece.append(done, in.rest().data());
        if (!is_binary)
          std::replace(piece.begin(), piece.end(), '\t', ' ');
        return piece;
      }

      /// False if the section is not needed.
      bool read_section(const std::string &name)
      {
        const bool is_oldest = name == "NOD" || name == "ELM";
        if (is_oldest && version == 0)
          version = 1;
        if (name == "MeshFormat")
          read_format();
        else if (name == "PhysicalNames")
          read_names();
        else if (is_oldest || is_one_of(name, "Nodes ParametricNodes Elements") ||
                 (version >= 3 && name == "Entities") ||
                 (version >= 4 && name == "PartitionedEntities"))
        {
          in.require(version > 0, "$MeshFormat is missing before $", name);
          if (is_binary)
            in.line();
          in.require(entities.count(name) == 0, "a second mesh with other entities starts here");
          if (name == "Entities" || name == "PartitionedEntities")
            version == 3 ? copy_entities_of_version_3() : copy_entities(name);
          else if (version == 3 && name == "Elements")
            copy_elements_of_version_3();
          else if (name == "Elements" || name == "ELM")
            version < 4 ? copy_elements() : copy_blocks(elements);
          else
            version < 4 ? copy_nodes(name == "ParametricNodes") : copy_blocks(nodes);
        }
        else
          return false;
        in.expect((is_oldest ? "$END" : "$End") + name);
        return true;
      }

      void skip_other(const std::string &name)
      {
        if (name[0] != '$' || starts_with(name, "$End"))
          in.line();
        else if (const std::size_t end = in.rest().find("$End" + name.substr(1));
                 end != std::string::npos)
          in.bytes(end);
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
        format = std::to_string(version) + (is_binary ? " 1 8\n" : " 0 8");
        if (!is_binary)
          return;
        in.require(number_size == 8, "the numbers have ", number_size,
                   " bytes. Save the mesh as ASCII");
        in.line();
        format += in.rest().substr(0, sizeof(int));
        const int one = in.binary<int>(false);
        in.require(one == 1 || one == 1 << 24, "the file says that it is binary, but is not");
        is_reversed = one != 1;
      }

      void read_names()
      {
        in.integer();
        while (!in.at_end() && in.next_word()[0] != '$')
        {
          const long long first = in.integer();
          const bool has_dimension = Scanner::as_number(in.next_word()).has_value();
          const int tag = as_tag(has_dimension ? in.integer() : first);
          std::string_view name = in.line();
          if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
            name = name.substr(1, name.size() - 2);
          if (!name.empty())
            copy.names.push_back(
              {has_dimension && first >= 0 && first <= 3 ? static_cast<int>(first) : -1,
               static_cast<unsigned int>(tag), std::string(name)});
        }
      }

      long long integer() { return is_binary ? in.binary<int>(is_reversed) : written_integer(); }

      /// Scripts may write 1.0e+00 for a whole number, which the library would misread.
      long long written_integer()
      {
        const std::string_view word = in.word();
        const long long number = in.integer(word);
        if (std::any_of(word.begin(), word.end(),
                        [](const char letter) { return letter == '.' || letter > '9'; }))
          respelled.emplace_back(word, number);
        return number;
      }

      /// What a binary file of version 4 has in eight bytes.
      long long wide()
      {
        return is_binary ? in.binary<std::int64_t>(is_reversed) : written_integer();
      }

      double real() { return is_binary ? in.binary<double>(is_reversed) : in.real(); }

      /// A sign marks an orientation, which does not matter here.
      int as_tag(const long long number) const
      {
        in.require(std::abs(number) < INT_MAX, "the tag ", number, " is too large");
        return static_cast<int>(std::abs(number));
      }

      int as_dimension(const long long number) const
      {
        in.require(number >= 0 && number <= 3, "there is no dimension ", number);
        return static_cast<int>(number);
      }

      void skip_integers(const std::size_t n)
      {
        for (std::size_t k = 0; k < n; ++k)
          integer();
      }

      void skip_reals(const std::size_t n)
      {
        for (std::size_t k = 0; k < n; ++k)
          real();
      }

      void copy_entities(const std::string &name)
      {
        const bool is_partitioned = name != "Entities";
        const std::string_view start = in.rest();
        if (is_partitioned)
        {
          copy.partitions.declared = wide();
          skip_integers(2 * in.as_count(wide()));
        }
        const std::array counts = {wide(), wide(), wide(), wide()};
        for (int dim = 0; dim < 4; ++dim)
          for (std::size_t left = in.as_count(counts[dim]); left > 0; --left)
          {
            const int tag = as_tag(integer());
            skip_integers(is_partitioned ? 2 : 0);
            for (std::size_t n = is_partitioned ? in.as_count(wide()) : 0; n > 0; --n)
              partitions_of[{dim, tag}].push_back(integer());

            // The box around an empty entity is written with numbers too large for a double.
            for (int c = 0; c < (dim > 0 || version == 4 ? 6 : 3); ++c)
              is_binary ? in.bytes(sizeof(double)) : in.word();
            skip_integers(in.as_count(wide()));
            skip_integers(dim > 0 ? in.as_count(wide()) : 0);
          }
        entities[name] = since(start);
      }

      /// They are text, even in a binary file. The copy has only their physical tags.
      void copy_entities_of_version_3()
      {
        std::string &text = entities["Entities"];
        const auto keep = [&](const auto number)
        {
          text += std::to_string(number) + ' ';
          return number;
        };
        const std::array counts = {keep(in.count()), keep(in.count()), keep(in.count()),
                                   keep(in.count())};
        for (int dim = 0; dim < 4; ++dim)
          for (std::size_t left = counts[dim]; left > 0; --left)
          {
            keep(as_tag(in.integer()));
            for (std::size_t n_bounds = dim > 0 ? in.count() : 0; n_bounds > 0; --n_bounds)
              in.integer();
            text += dim > 0 ? "0 " : "";
            for (std::size_t n_tags = keep(in.count()); n_tags > 0; --n_tags)
              keep(as_tag(in.integer()));
          }
      }

      /// Versions 1 to 3 have their counts as text, even in a binary file.
      std::size_t text_count()
      {
        const std::size_t count = in.count();
        if (is_binary)
          in.line();
        return count;
      }

      /// Reads the place of a node. Where Gmsh has joined the files of partitions, it lists the
      /// nodes between them twice.
      void define_node(const long long number)
      {
        const internal::Place place = {real(), real(), real()};
        in.require(number >= 0 && number < (version >= 4 ? 1LL << 50 : INT_MAX - 2),
                   "no node can have the number ", number);
        if (copy.nodes.add(number))
          places.push_back(place);
        else
          in.require(version >= 4 && places[copy.nodes.find(number)] == place, "node ", number,
                     " is defined twice");
        ++n_listed_nodes;
        copy.highest_node = std::max(copy.highest_node, number);
      }

      void copy_nodes(const bool has_parameters)
      {
        in.require((nodes.content.empty() && version < 3) || is_parametric == has_parameters,
                   "nodes of two kinds are mixed");
        is_parametric = has_parameters;
        std::size_t left = text_count();
        const std::string_view start = in.rest();
        for (; left > 0; --left)
        {
          define_node(integer());
          if (version == 3 && integer() != 0)
            skip_reals(as_dimension(integer()));
          if (!is_parametric)
            continue;
          const int dim = as_dimension(integer());
          integer();
          skip_reals(dim % 3);
        }
        nodes.content += since(start);
      }

      GmshCopy::ElementType known_type(const long long number)
      {
        std::string kind;
        const std::optional<GmshCopy::ElementType> type = type_of(number, kind);
        if (!type)
          in.fail(unusable(kind));

        // The library cannot return such elements.
        in.require(orders.try_emplace(type->shape, number).first->second == number,
                   "elements of one shape have several orders. Save the mesh with one");
        copy.has_higher_order |= type->n_nodes > n_corners(type->shape);
        return *type;
      }

      void check_element(const GmshCopy::ElementType &type)
      {
        for (unsigned int v = 0; v < type.n_nodes; ++v)
          in.find(copy.nodes, version < 4 ? integer() : wide(), "node");
        ++copy.n_elements;
      }

      void copy_elements()
      {
        for (std::size_t left = text_count(); left > 0;)
        {
          // In a binary file, several elements share the type and the number of tags.
          if (!is_binary)
            integer();
          const std::string_view start = in.rest();
          const GmshCopy::ElementType type = known_type(integer());
          const std::size_t count = is_binary ? in.as_count(integer()) : 1;
          const std::size_t n_tags = version == 1 ? 2 : in.as_count(integer());
          in.require(count <= left, "there are more elements than the section declares");
          left -= count;
          for (std::size_t k = 0; k < count; ++k)
          {
            skip_integers(is_binary ? 1 : 0);

            // The fourth tag is the partition that owns the element.
            for (std::size_t t = 0; t < n_tags; ++t)
              if (const long long tag = integer(); t == 3 && tag > 0)
                copy.partitions.held.insert(tag);
            in.require(version > 1 || integer() == type.n_nodes, "this element needs ",
                       type.n_nodes, " nodes");
            check_element(type);
          }

          // In text, each gets a number of its own, and loses the signs that would hide it.
          std::string piece = since(start);
          if (!is_binary)
          {
            std::replace(piece.begin(), piece.end(), '-', ' ');
            elements.content += '\n' + std::to_string(copy.n_elements);
          }
          elements.content += piece;
        }
      }

      void copy_elements_of_version_3()
      {
        std::size_t left = text_count();
        const std::string_view start = in.rest();
        for (; left > 0; --left)
        {
          integer();
          const GmshCopy::ElementType type = known_type(integer());
          copy.entities.emplace(dimension_of(type.shape), as_tag(integer()));
          in.require(integer() == type.n_nodes, "this element needs its ", type.n_nodes,
                     " nodes and nothing else. Save a partitioned mesh as 2.2 or 4.1");
          check_element(type);
        }
        elements.content += since(start);
      }

      void copy_blocks(Section &section)
      {
        const std::size_t n_blocks = in.as_count(wide());
        for (int k = 0; k < (version == 4 ? 1 : 3); ++k)
          wide();
        const std::string_view start = in.rest();
        for (std::size_t block = 0; block < n_blocks; ++block)
        {
          const std::array first = {integer(), integer()};
          const int dim = as_dimension(first[version == 4 ? 1 : 0]);
          const int entity = as_tag(first[version == 4 ? 0 : 1]);
          const long long kind = integer();
          const std::size_t count = in.as_count(wide());
          if (&section == &nodes)
            check_node_block(count, kind != 0 ? dim : 0);
          else
          {
            const GmshCopy::ElementType type = known_type(kind);
            in.require(dimension_of(type.shape) == dim, "elements of type ", kind,
                       " do not have the dimension ", dim);
            copy.entities.emplace(dim, entity);
            for (std::size_t k = 0; k < count; ++k)
            {
              wide();
              check_element(type);
            }
          }
        }
        section.content += since(start);
        section.n_blocks += n_blocks;
      }

      /// Version 4.1 has all numbers first, and then all places.
      void check_node_block(const std::size_t count, const std::size_t n_parameters)
      {
        std::vector<long long> numbers(version == 4 ? 0 : count);
        for (long long &number : numbers)
          number = wide();
        for (std::size_t k = 0; k < count; ++k)
        {
          define_node(version == 4 ? wide() : numbers[k]);
          skip_reals(n_parameters);
        }
      }

      Scanner in;
      const GmshCopy::TypeOf &type_of;
      GmshCopy &copy;
      double version = 0;
      bool is_binary = false;
      bool is_reversed = false;
      bool is_parametric = false;

      std::vector<std::pair<std::string_view, long long>> respelled;

      /// By the index of the node.
      std::vector<internal::Place> places;
      std::size_t n_listed_nodes = 0;

      /// By the dimension and tag of an entity.
      std::map<std::pair<int, int>, std::vector<long long>> partitions_of;

      /// The type that each shape has.
      std::map<Shape, long long> orders;

      /// The parts of the copy. The entities are by the names of their sections.
      std::string format;
      std::map<std::string, std::string> entities;
      Section nodes;
      Section elements;
    };
  } // namespace

  GmshCopy::GmshCopy(const std::string_view file, const TypeOf &type_of)
  {
    Copier copier(file, type_of, *this);
    copier.read();
    copier.write();
  }
} // namespace fracdeal::app
