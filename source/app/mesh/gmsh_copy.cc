#include "app/mesh/gmsh_copy.h"

#include "app/mesh/scanner.h"

#include <climits>
#include <map>

namespace fracdeal::app
{
  namespace
  {
    /// Appends the bytes of some numbers, each as a `Number`.
    template <typename Number, typename... Values>
    void put(std::string &out, const Values... values)
    {
      const std::array<Number, sizeof...(values)> numbers = {static_cast<Number>(values)...};
      out.append(reinterpret_cast<const char *>(numbers.data()), sizeof(numbers));
    }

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
      }

      void write()
      {
        std::string start = "$MeshFormat\n4.1 1 8\n";
        put<int>(start, 1);
        start += "\n$EndMeshFormat\n";
        write_entities(start);

        const std::size_t n = copy.n_nodes = node_numbers.size();
        start += "$Nodes\n";
        put<std::size_t>(start, 1, n, 1, n);
        put<int>(start, 3, entities[3].begin()->first, 0);
        put<std::size_t>(start, n);
        for (std::size_t number = 1; number <= n; ++number)
          put<std::size_t>(start, number);

        std::string middle = "\n$EndNodes\n$Elements\n";
        put<std::size_t>(middle, n_blocks, copy.n_elements, 1, copy.n_elements);
        for (std::string *piece : {&start, &places, &middle, &elements})
          copy.pieces.push_back(std::move(*piece));
        copy.pieces.emplace_back("\n$EndElements\n");
      }

    private:
      /// Elements of one type in one entity, or its nodes.
      struct Block
      {
        int dim;
        int entity;

        /// The type of elements, or whether nodes have parameters.
        long long kind;
        std::size_t count;
      };

      /// Without boxes and borders. A volume holds all nodes, so there must be one.
      void write_entities(std::string &out)
      {
        entities[3].try_emplace(1);
        out += "$Entities\n";
        for (const auto &of_dimension : entities)
          put<std::size_t>(out, of_dimension.size());
        for (int dim = 0; dim < 4; ++dim)
          for (const auto &[entity, tags] : entities[dim])
          {
            put<int>(out, entity);
            out.append((dim > 0 ? 6 : 3) * sizeof(double), '\0');
            put<std::size_t>(out, tags.size());
            for (const int tag : tags)
              put<int>(out, tag);
            if (dim > 0)
              put<std::size_t>(out, 0);
          }
        out += "\n$EndEntities\n";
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
                 (version >= 4 && is_one_of(name, "Entities PartitionedEntities")))
        {
          in.require(version > 0, "$MeshFormat is missing before $", name);
          if (is_binary)
            in.line();
          if (name == "Entities" || name == "PartitionedEntities")
            read_entities(name != "Entities");
          else if (name == "Elements" || name == "ELM")
            version < 4 ? copy_elements() : copy_blocks(&Copier::copy_element_block);
          else
            version < 4 ? copy_nodes(name == "ParametricNodes")
                        : copy_blocks(&Copier::copy_node_block);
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
        in.require((version >= 2 && version < 3) || version == 4.1 || (version == 4 && !is_binary),
                   "the format is ", is_binary ? "binary " : "", version,
                   ". Save the mesh as 2.2 or 4.1");
        if (!is_binary)
          return;
        in.require(number_size == 8, "the numbers have ", number_size,
                   " bytes. Save the mesh as ASCII");
        in.line();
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
            copy.names.push_back({has_dimension ? as_dimension(first) : -1,
                                  static_cast<unsigned int>(tag), std::string(name)});
        }
      }

      long long integer() { return is_binary ? in.binary<int>(is_reversed) : in.integer(); }

      /// What a binary file of version 4 has in eight bytes.
      long long wide() { return is_binary ? in.binary<std::int64_t>(is_reversed) : in.integer(); }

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

      void copy_place(const int n_parameters)
      {
        for (int k = 0; k < 3; ++k)
          put<double>(places, real());
        for (int k = 0; k < n_parameters; ++k)
          real();
      }

      /// Only the physical tags matter, so partitioned entities become ordinary ones.
      void read_entities(const bool is_partitioned)
      {
        if (is_partitioned)
        {
          wide();
          skip_integers(2 * in.as_count(wide()));
        }
        const std::array counts = {wide(), wide(), wide(), wide()};
        for (int dim = 0; dim < 4; ++dim)
          for (std::size_t left = in.as_count(counts[dim]); left > 0; --left)
          {
            std::set<int> &tags = entities[dim][as_tag(integer())];
            // An entity between partitions has the tags of the one that it cuts through.
            const bool is_between_partitions = is_partitioned && integer() > dim;
            if (is_partitioned)
            {
              integer();
              skip_integers(in.as_count(wide()));
            }
            // The box around an empty entity is written with numbers too large for a double.
            for (int c = 0; c < (dim > 0 || version == 4 ? 6 : 3); ++c)
              is_binary ? in.bytes(sizeof(double)) : in.word();
            for (std::size_t n = in.as_count(wide()); n > 0; --n)
              if (const int tag = as_tag(integer()); !is_between_partitions)
                tags.insert(tag);
            skip_integers(dim > 0 ? in.as_count(wide()) : 0);
          }
      }

      /// Versions 1 and 2 have their counts as text, even in a binary file.
      std::size_t text_count()
      {
        const std::size_t count = in.count();
        if (is_binary)
          in.line();
        return count;
      }

      void copy_nodes(const bool is_parametric)
      {
        for (std::size_t n = text_count(); n > 0; --n)
        {
          in.define(node_numbers, integer(), "node");
          copy_place(0);
          if (!is_parametric)
            continue;
          const int dim = as_dimension(integer());
          integer();
          for (int k = 0; k < dim % 3; ++k)
            real();
        }
      }

      GmshCopy::ElementType known_type(const long long number) const
      {
        std::string kind;
        const std::optional<GmshCopy::ElementType> type = type_of(number, kind);
        if (!type)
          in.fail(unusable(kind));
        return *type;
      }

      /// Copies the corners of an element, as Gmsh cannot return elements whose orders differ. It
      /// joins the last block of the copy if it fits there.
      void copy_element(const int entity, const GmshCopy::ElementType &type)
      {
        const int dim = dimension_of(type.shape);
        const int linear_type = std::array{15, 1, 2, 3, 4, 5}[static_cast<std::size_t>(type.shape)];
        if (entity != last.entity || linear_type != last.kind)
        {
          entities[dim].try_emplace(entity);
          last = {dim, entity, linear_type, 0};
          ++n_blocks;
          put<int>(elements, dim, entity, linear_type);
          last_count_at = elements.size();
          put<std::size_t>(elements, 0);
        }
        std::memcpy(&elements[last_count_at], &++last.count, sizeof(last.count));
        put<std::size_t>(elements, ++copy.n_elements);
        for (unsigned int v = 0; v < type.n_nodes; ++v)
        {
          const unsigned int node = in.find(node_numbers, version < 4 ? integer() : wide(), "node");
          if (v < n_corners(type.shape))
            put<std::size_t>(elements, 1 + node);
        }
        copy.has_higher_order |= type.n_nodes > n_corners(type.shape);
      }

      void copy_elements()
      {
        for (std::size_t left = text_count(); left > 0;)
        {
          // In a binary file, several elements share the type and the number of tags.
          if (!is_binary)
            integer();
          const GmshCopy::ElementType type = known_type(integer());
          const std::size_t count = is_binary ? in.as_count(integer()) : 1;
          const std::size_t n_tags = version == 1 ? 2 : in.as_count(integer());
          in.require(count <= left, "there are more elements than the section declares");
          left -= count;
          for (std::size_t k = 0; k < count; ++k)
          {
            skip_integers(is_binary ? 1 : 0);
            const int physical = n_tags > 0 ? as_tag(integer()) : 0;
            skip_integers(n_tags > 0 ? n_tags - 1 : 0);
            in.require(version > 1 || integer() == type.n_nodes, "this element needs ",
                       type.n_nodes, " nodes");
            // Gmsh keeps physical tags by entity, so each tag gets an entity of its own.
            entities[dimension_of(type.shape)][physical + 1].insert(physical);
            copy_element(physical + 1, type);
          }
        }
      }

      void copy_blocks(void (Copier::*copy_block)(const Block &))
      {
        std::size_t left = in.as_count(wide());
        for (int k = 0; k < (version == 4 ? 1 : 3); ++k)
          wide();
        for (; left > 0; --left)
        {
          long long dim = integer();
          long long entity = integer();
          if (version == 4)
            std::swap(dim, entity);
          (this->*copy_block)({as_dimension(dim), as_tag(entity), integer(), in.as_count(wide())});
        }
      }

      void copy_node_block(const Block &block)
      {
        for (std::size_t k = 0; version > 4 && k < block.count; ++k)
          in.define(node_numbers, wide(), "node");
        for (std::size_t k = 0; k < block.count; ++k)
        {
          if (version == 4)
            in.define(node_numbers, wide(), "node");
          copy_place(block.kind != 0 ? block.dim : 0);
        }
      }

      void copy_element_block(const Block &block)
      {
        const GmshCopy::ElementType type = known_type(block.kind);
        in.require(dimension_of(type.shape) == block.dim, "elements of type ", block.kind,
                   " do not have the dimension ", block.dim);
        for (std::size_t k = 0; k < block.count; ++k)
        {
          wide();
          copy_element(block.entity, type);
        }
      }

      Scanner in;
      const GmshCopy::TypeOf &type_of;
      GmshCopy &copy;
      double version = 0;
      bool is_binary = false;
      bool is_reversed = false;
      Numbering node_numbers;

      /// By dimension, the physical tags of each.
      std::array<std::map<int, std::set<int>>, 4> entities;

      /// The bytes of the copy.
      std::string places;
      std::string elements;
      std::size_t n_blocks = 0;
      Block last = {};
      std::size_t last_count_at = 0;
    };
  } // namespace

  GmshCopy::GmshCopy(const std::string_view file, const TypeOf &type_of)
  {
    Copier copier(file, type_of, *this);
    copier.read();
    copier.write();
  }
} // namespace fracdeal::app
