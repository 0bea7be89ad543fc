// The universal file of I-DEAS, which Salome and Gmsh write: data sets between lines with -1.

#include "inputs/mesh/scanner.h"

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

    UnvType unv_type(const Scanner &in, const long long number, const std::size_t n_nodes)
    {
      if (number == 11 || (number >= 21 && number <= 24))
        return n_nodes == 3 ? UnvType{Shape::line, 3, {0, 2}} : UnvType{Shape::line, 2, {0, 1}};
      // The tens say what a plane element is for, such as a plate, and the units give its shape.
      if (number > 40 && number < 100 && number % 10 >= 1 && number % 10 <= 6)
      {
        const unsigned int order = (number % 10 - 1) % 3 + 1;
        const Shape shape = number % 10 <= 3 ? Shape::triangle : Shape::quadrilateral;
        return {shape, order * n_corners(shape), {0, order, 2 * order, 3 * order}};
      }
      if (number == 111)
        return {Shape::tetrahedron, 4, {0, 1, 2, 3}};
      if (number == 118)
        return {Shape::tetrahedron, 10, {0, 2, 4, 9}};
      if (number == 115)
        return {Shape::hexahedron, 8, {0, 1, 2, 3, 4, 5, 6, 7}};
      if (number == 116)
        return {Shape::hexahedron, 20, {0, 2, 4, 6, 12, 14, 16, 18}};
      in.fail(unusable(std::to_string(number), "112 113 114", "119 312"));
    }

    /// After its number.
    FileMesh::Element read_unv_element(Scanner &in, FileMesh &mesh, const Numbering &node_numbers)
    {
      const long long kind = in.integer();
      in.skip_integers(3);
      const std::size_t n_nodes = in.count();
      const UnvType type = unv_type(in, kind, n_nodes);
      in.require(n_nodes == type.n_nodes, "an element of type ", kind, " needs ", type.n_nodes,
                 " nodes");
      mesh.has_higher_order |= n_nodes > n_corners(type.shape);
      // A beam has a line on its cross section.
      in.skip_integers(type.shape == Shape::line ? 3 : 0);
      FileMesh::Element element = {type.shape, 0, {}};
      for (unsigned int k = 0, v = 0; k < n_nodes; ++k)
        if (const unsigned int node = in.find(node_numbers, in.integer(), "node");
            v < n_corners(type.shape) && k == type.corners[v])
          element.nodes[v++] = node;
      return element;
    }

    /// A group whose name is a number gives that id. Within a data set, an element belongs to the
    /// last such group.
    void read_unv_groups(Scanner &in,
                         const Numbering &element_numbers,
                         const std::vector<FileMesh::Element> &elements,
                         std::vector<FileMesh::Group> &groups)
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
  } // namespace

  FileMesh read_unv(const std::string_view text)
  {
    Scanner in(text, '#');
    FileMesh mesh;
    Numbering node_numbers;
    Numbering element_numbers;
    std::vector<FileMesh::Element> elements;
    std::vector<FileMesh::Group> groups;
    while (!in.at_end())
    {
      in.expect("-1");
      if (in.at_end())
        break;
      const long long set = in.integer();
      in.require(set != 15 && set != 71 && set != 780 && set != 781, "the data set ", set,
                 " is of an old kind. Save nodes and elements as 2411 and 2412");
      if (set == 2411)
        for (long long number = 0; (number = in.integer()) != -1;)
        {
          in.define(node_numbers, number, "node");
          in.skip_integers(3);
          mesh.nodes.push_back({in.real(), in.real(), in.real()});
        }
      else if (set == 2412)
        for (long long number = 0; (number = in.integer()) != -1;)
        {
          in.define(element_numbers, number, "element");
          mesh.add(elements.emplace_back(read_unv_element(in, mesh, node_numbers)));
        }
      else if (set == 2435 || set == 2452 || set == 2467 || set == 2477)
        read_unv_groups(in, element_numbers, elements, groups);
      else
        while (!in.at_end() && in.line() != "-1")
          ;
    }
    mesh.add_groups(groups);
    return mesh;
  }
} // namespace fracdeal::internal::front
