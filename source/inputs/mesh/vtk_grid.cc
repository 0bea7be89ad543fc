#include "inputs/mesh/vtk_grid.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// The first that a file has is taken. Any others are left to FileMesh::tag_by_arrays().
    const std::vector<std::string> first_choices = {"Boundary ID",   "MaterialID", "gmsh:physical",
                                                    "CellEntityIds", "mat_id",     "material",
                                                    "medit:ref"};

    bool is_index(const double number, const std::size_t size)
    {
      return number >= 0 && number < static_cast<double>(size) && number == std::floor(number);
    }

    /// Each type of a higher order starts with its corners. A polygon may be a small one.
    std::optional<Shape> vtk_shape(const double type, const std::size_t n_points)
    {
      static const std::map<Shape, std::vector<double>> types = {
        {Shape::point, {1}},
        {Shape::line, {3, 21, 35, 68, 75}},
        {Shape::triangle, {5, 22, 34, 69, 76}},
        {Shape::quadrilateral, {8, 9, 23, 28, 70, 77}},
        {Shape::tetrahedron, {10, 24, 71, 78}},
        {Shape::hexahedron, {11, 12, 25, 29, 72, 79}}};
      if (type == 7 && (n_points == 3 || n_points == 4))
        return shape_with(2, n_points);
      for (const auto &[shape, numbers] : types)
        if (std::count(numbers.begin(), numbers.end(), type) > 0)
          return shape;
      return std::nullopt;
    }

    template <typename Number>
    std::vector<double> decode_as(const std::string_view bytes, const bool is_big_endian)
    {
      Scanner in(bytes);
      std::vector<double> numbers(bytes.size() / sizeof(Number));
      for (double &number : numbers)
        number = static_cast<double>(in.binary<Number>(is_big_endian));
      return numbers;
    }
  } // namespace

  std::optional<VtkNumber> VtkNumber::named(const std::string_view name)
  {
    for (const auto &[names, number] : std::initializer_list<std::pair<const char *, VtkNumber>>{
           {"INT8 VTKTYPEINT8 CHAR SIGNED_CHAR", {decode_as<std::int8_t>, 1}},
           {"INT16 VTKTYPEINT16 SHORT", {decode_as<std::int16_t>, 2}},
           {"INT32 VTKTYPEINT32 INT VTKIDTYPE", {decode_as<std::int32_t>, 4}},
           {"INT64 VTKTYPEINT64 LONG", {decode_as<std::int64_t>, 8}},
           {"UINT8 VTKTYPEUINT8 UNSIGNED_CHAR", {decode_as<std::uint8_t>, 1}},
           {"UINT16 VTKTYPEUINT16 UNSIGNED_SHORT", {decode_as<std::uint16_t>, 2}},
           {"UINT32 VTKTYPEUINT32 UNSIGNED_INT", {decode_as<std::uint32_t>, 4}},
           {"UINT64 VTKTYPEUINT64 UNSIGNED_LONG", {decode_as<std::uint64_t>, 8}},
           {"FLOAT32 FLOAT", {decode_as<float>, 4}},
           {"FLOAT64 DOUBLE", {decode_as<double>, 8}}})
      if (is_one_of(upper_case(name), names))
        return number;
    return std::nullopt;
  }

  bool VtkGrid::may_be_ids(const std::string &array_name, const std::string_view type)
  {
    const bool is_whole = !is_one_of(upper_case(type), "FLOAT32 FLOAT FLOAT64 DOUBLE");
    return VtkNumber::named(type) && !starts_with(array_name, "vtk") &&
           (is_whole || may_hold_ids(array_name) || array_name == first_choices[0]);
  }

  void VtkGrid::add_to(FileMesh &mesh, const int dim)
  {
    const auto is_id = [](const double id) { return is_index(std::abs(id), no_index + 1UL); };
    const double *cell_tags = nullptr;
    const double *face_tags = nullptr;
    for (const std::string &name : first_choices)
      if (ids.count(name) > 0 && (ids[name].size() != types.size() ||
                                  !std::all_of(ids[name].begin(), ids[name].end(), is_id)))
      {
        mesh.warnings.push_back(
          "The mesh's array " + name +
          " gives no ids, since it does not hold a whole number for each cell.");
        ids.erase(name);
      }
      else if (ids.count(name) > 0 && cell_tags == nullptr)
      {
        cell_tags = name != "Boundary ID" ? ids[name].data() : nullptr;
        face_tags = face_tags != nullptr ? face_tags : ids[name].data();
      }

    const std::size_t first_node = mesh.nodes.size();
    const std::size_t n_nodes = points.size() / 3;
    for (std::size_t k = 0; k < n_nodes; ++k)
      mesh.nodes.push_back({points[3 * k], points[3 * k + 1], points[3 * k + 2]});

    std::size_t start = 0;
    for (std::size_t k = 0; k < types.size(); ++k)
    {
      const double type = types[k];
      const std::size_t end =
        is_index(ends[k], connectivity.size() + 1) ? static_cast<std::size_t>(ends[k]) : 0;
      FRACDEAL_REQUIRE(end > start, ExcBadInput, "Its cell ", k,
                       " has no points, or a wrong offset.");
      const std::size_t n = end - start;
      const std::optional<Shape> shape = vtk_shape(type, n);
      FRACDEAL_REQUIRE(shape, ExcBadInput, "Cell ", k, ": ",
                       unusable(message(type), "13 26 32 73", "14 27 74", "7", "42"), ".");
      FRACDEAL_REQUIRE(n == n_corners(*shape) || (n > n_corners(*shape) && type > 20), ExcBadInput,
                       "Its cell ", k, " has ", n, " points, which do not fit the type ", type,
                       ".");
      mesh.has_higher_order |= n > n_corners(*shape);

      FileMesh::Element element = {*shape, 0, {}};
      if (const double *tag = dimension_of(*shape) < dim ? face_tags : cell_tags;
          tag != nullptr && is_index(tag[k], no_index))
        element.tag = static_cast<unsigned int>(tag[k]);
      for (unsigned int v = 0; v < n_corners(*shape); ++v)
      {
        const double node = connectivity[start + v];
        FRACDEAL_REQUIRE(is_index(node, n_nodes), ExcBadInput, "Its cell ", k, " has the point ",
                         node, ", which is not defined.");
        element.nodes[v] = first_node + static_cast<std::size_t>(node);
      }
      // In pixels and voxels x runs fastest.
      if (type == 8 || type == 11)
        swap_corner_order(element);
      mesh.add(element);
      for (const auto &[name, numbers] : ids)
        if (numbers.size() == types.size())
          mesh.id_arrays[name][dimension_of(*shape)].push_back(numbers[k]);
      start = end;
    }
    FRACDEAL_REQUIRE(start == connectivity.size(), ExcBadInput,
                     "Its connectivity goes on after the last of its ", types.size(), " cells.");
  }
} // namespace fracdeal::internal::front
