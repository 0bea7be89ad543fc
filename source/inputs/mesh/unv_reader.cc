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

    /// Rods, beams and pipes have a line on their cross section.
    bool is_beam(const long long type)
    {
      return type == 11 || (type >= 21 && type <= 24) || type == 31 || type == 32;
    }

    UnvType unv_type(const Scanner &in, long long number, const std::size_t n_nodes)
    {
      // Rigid links, springs, dampers, gaps and lumped masses are no part of the domain.
      if (number >= 121 && number <= 161)
        return {Shape::point, n_nodes, {0}};
      if (is_beam(number) || number == 171 || number == 172)
        return n_nodes == 3 ? UnvType{Shape::line, 3, {0, 2}} : UnvType{Shape::line, 2, {0, 1}};
      // The tens say what a plane element is for, such as a plate, and the units give its shape.
      // Only the linear membranes are the other way round.
      if (number == 71 || number == 74)
        number = n_nodes == 3 ? 91 : 94;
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
      if (number == 115 || number == 104)
        return {Shape::hexahedron, 8, {0, 1, 2, 3, 4, 5, 6, 7}};
      if (number == 116 || number == 105)
        return {Shape::hexahedron, 20, {0, 2, 4, 6, 12, 14, 16, 18}};
      if (number == 117 || number == 106)
        return {Shape::hexahedron, 32, {0, 3, 6, 9, 20, 23, 26, 29}};
      in.fail(unusable(std::to_string(number), "101 102 103 112 113 114", "119 312"));
    }

    /// After its number.
    FileMesh::Element read_unv_element(Scanner &in, FileMesh &mesh, const Numbering &node_numbers)
    {
      const long long kind = in.integer();
      const std::array properties = {in.integer(), in.integer()};
      in.integer();
      const std::size_t n_nodes = in.count();
      const UnvType type = unv_type(in, kind, n_nodes);
      in.require(n_nodes == type.n_nodes, "an element of type ", kind, " needs ", type.n_nodes,
                 " nodes");
      mesh.has_higher_order |= n_nodes > n_corners(type.shape) && type.shape != Shape::point;
      mesh.id_arrays["physical properties"][dimension_of(type.shape)].push_back(
        static_cast<double>(properties[0]));
      mesh.id_arrays["material properties"][dimension_of(type.shape)].push_back(
        static_cast<double>(properties[1]));
      in.skip_integers(is_beam(kind) ? 3 : 0);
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
                         const bool is_old_kind,
                         std::vector<FileMesh::Group> &groups)
    {
      const bool is_later_set = !groups.empty();
      std::map<unsigned int, std::size_t> last_numbered;
      for (long long own_number = 0; (own_number = in.integer()) != -1;)
      {
        // The line ends with the count.
        const std::string_view line = in.line();
        const std::size_t count =
          in.as_count(in.integer(line.substr(line.find_last_of(" \t") + 1)));
        const std::string name(in.line());
        FileMesh::Group group = {
          name,
          {},
          as_digits(name),
          is_later_set || is_old_kind,
          static_cast<unsigned int>(std::clamp(own_number, 0LL, 999'999'999LL))};
        for (std::size_t k = 0; k < count; ++k)
        {
          constexpr int element_code = 8;
          const bool is_element = in.integer() == element_code;
          const long long number = in.integer();
          in.skip_integers(is_old_kind ? 0 : 2);
          if (!is_element)
            continue;
          const unsigned int element = in.find(element_numbers, number, "element");
          if (elements[element].shape == Shape::point)
            continue;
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
          if (elements.emplace_back(read_unv_element(in, mesh, node_numbers)).shape != Shape::point)
            mesh.add(elements.back());
        }
      else if (is_one_of(std::to_string(set), "2417 2429 2430 2432 2435 2452 2467 2477"))
        read_unv_groups(in, element_numbers, elements, set < 2435, groups);
      else
        while (!in.at_end() && in.line() != "-1")
          ;
    }
    mesh.add_groups(groups);

    // Without groups, the tables of materials tell the cells apart, or else those of sections.
    const std::vector<double> &materials = mesh.id_arrays["material properties"][mesh.dimension()];
    if (std::adjacent_find(materials.begin(), materials.end(), std::not_equal_to()) !=
        materials.end())
      mesh.id_arrays = {{"material", mesh.id_arrays["material properties"]}};
    return mesh;
  }
} // namespace fracdeal::internal::front
