// The universal file of I-DEAS, which Salome and Gmsh write: data sets between lines with -1.

#include "inputs/mesh/readers.h"
#include "inputs/mesh/scanner.h"

#include <map>

namespace fracdeal::internal::front
{
  namespace
  {
    struct UnvType
    {
      Shape shape;
      std::size_t n_nodes;

      /// The other nodes stand between the corners.
      std::array<unsigned int, 8> corners;
    };

    std::optional<UnvType> unv_type(const long long number, const std::size_t n_nodes)
    {
      if (number == 11 || (number >= 21 && number <= 24))
        return n_nodes == 3 ? UnvType{Shape::line, 3, {0, 2}} : UnvType{Shape::line, 2, {0, 1}};
      // The tens say what a plane element is for, such as a plate, and the units give its shape.
      if (number > 40 && number < 100 && number % 10 >= 1 && number % 10 <= 6)
      {
        const unsigned int order = (number % 10 - 1) % 3 + 1;
        const Shape shape = number % 10 <= 3 ? Shape::triangle : Shape::quadrilateral;
        return UnvType{shape, order * n_corners(shape), {0, order, 2 * order, 3 * order}};
      }
      if (number == 111)
        return UnvType{Shape::tetrahedron, 4, {0, 1, 2, 3}};
      if (number == 118)
        return UnvType{Shape::tetrahedron, 10, {0, 2, 4, 9}};
      if (number == 115)
        return UnvType{Shape::hexahedron, 8, {0, 1, 2, 3, 4, 5, 6, 7}};
      if (number == 116)
        return UnvType{Shape::hexahedron, 20, {0, 2, 4, 6, 12, 14, 16, 18}};
      return std::nullopt;
    }

    class UnvReader
    {
    public:
      explicit UnvReader(const std::string_view text)
        : in(text, '#')
      {
      }

      FileMesh read()
      {
        while (!in.at_end())
        {
          in.expect("-1");
          if (in.at_end())
            break;
          const long long set = in.integer();
          in.require(set != 15 && set != 71 && set != 780 && set != 781, "the data set ", set,
                     " is of an old kind. Save nodes and elements as 2411 and 2412");
          if (set == 2411)
            read_nodes();
          else if (set == 2412)
            read_elements();
          else if (set == 2435 || set == 2452 || set == 2467 || set == 2477)
            read_groups();
          else
            while (!in.at_end() && in.line() != "-1")
              ;
        }
        for (const FileMesh::Element &element : elements)
          mesh.add(element);
        mesh.add_groups(groups);
        return std::move(mesh);
      }

    private:
      void read_nodes()
      {
        for (long long number = 0; (number = in.integer()) != -1;)
        {
          in.define(node_numbers, number, "node");
          in.skip_integers(3);
          mesh.nodes.push_back({in.real(), in.real(), in.real()});
        }
      }

      void read_elements()
      {
        std::vector<unsigned int> nodes;
        for (long long number = 0; (number = in.integer()) != -1;)
        {
          in.define(element_numbers, number, "element");
          const long long kind = in.integer();
          in.skip_integers(3);
          nodes.resize(in.count());
          const std::optional<UnvType> type = unv_type(kind, nodes.size());
          if (!type)
            in.fail(unusable(std::to_string(kind), "112 113 114", "119 312"));
          in.require(nodes.size() == type->n_nodes, "an element of type ", kind, " needs ",
                     type->n_nodes, " nodes");
          mesh.has_higher_order |= nodes.size() > n_corners(type->shape);
          // A beam has a line on its cross section.
          in.skip_integers(type->shape == Shape::line ? 3 : 0);
          for (unsigned int &node : nodes)
            node = in.find(node_numbers, in.integer(), "node");
          FileMesh::Element &element = elements.emplace_back();
          element.shape = type->shape;
          for (unsigned int v = 0; v < n_corners(type->shape); ++v)
            element.nodes[v] = nodes[type->corners[v]];
        }
      }

      /// A group whose name is a number gives that id. Within a data set, an element belongs to
      /// the last such group.
      void read_groups()
      {
        const bool is_later_set = !groups.empty();
        std::map<unsigned int, std::size_t> last_numbered;
        while (in.integer() != -1)
        {
          in.skip_integers(6);
          const std::size_t count = in.count();
          in.line();
          const std::string name(in.line());
          FileMesh::Group group = {name, {}, as_digits(name), is_later_set};
          for (std::size_t k = 0; k < count; ++k)
          {
            constexpr int element_code = 8;
            const bool is_element = in.integer() == element_code;
            const long long number = in.integer();
            in.skip_integers(2);
            if (!is_element)
              continue;
            const unsigned int element = in.find(element_numbers, number, "element");
            if (group.fixed_tag)
              last_numbered[element] = groups.size();
            else
              group.elements.push_back(elements[element]);
          }
          groups.push_back(std::move(group));
        }
        for (const auto &[element, group] : last_numbered)
          groups[group].elements.push_back(elements[element]);
      }

      Scanner in;
      FileMesh mesh;
      Numbering node_numbers;
      Numbering element_numbers;
      std::vector<FileMesh::Element> elements;
      std::vector<FileMesh::Group> groups;
    };
  } // namespace

  FileMesh read_unv(const std::string_view text)
  {
    return UnvReader(text).read();
  }
} // namespace fracdeal::internal::front
