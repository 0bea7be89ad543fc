#include "app/mesh/vtk_grid.h"

#include "base/require.h"

#include <cmath>

namespace fracdeal::app
{
  namespace
  {
    /// The first that a file has is taken.
    const std::vector<std::string> id_arrays = {"Boundary ID",   "MaterialID", "gmsh:physical",
                                                "CellEntityIds", "mat_id",     "material",
                                                "medit:ref"};

    bool is_index(const double number, const std::size_t size)
    {
      return number >= 0 && number < static_cast<double>(size) && number == std::floor(number);
    }

    std::string kind_of(const double type)
    {
      const std::map<double, std::string> kinds = {
        {2, "sets of points"}, {4, "polylines"},  {6, "triangle strips"}, {7, "polygons"},
        {13, "wedges"},        {14, "pyramids"},  {26, "wedges"},         {27, "pyramids"},
        {32, "wedges"},        {42, "polyhedra"}, {73, "wedges"},         {74, "pyramids"}};
      const auto found = std::isfinite(type) ? kinds.find(type) : kinds.end();
      return internal::message(found != kinds.end() ? found->second : "these cells", " (VTK type ",
                               type, ")");
    }

  } // namespace

  std::optional<VtkNumber> VtkNumber::named(const std::string_view name)
  {
    for (const auto &[names, number] : std::initializer_list<std::pair<const char *, VtkNumber>>{
           {"INT8 VTKTYPEINT8 CHAR SIGNED_CHAR", {'i', 1}},
           {"INT16 VTKTYPEINT16 SHORT", {'i', 2}},
           {"INT32 VTKTYPEINT32 INT VTKIDTYPE", {'i', 4}},
           {"INT64 VTKTYPEINT64 LONG", {'i', 8}},
           {"UINT8 VTKTYPEUINT8 UNSIGNED_CHAR", {'u', 1}},
           {"UINT16 VTKTYPEUINT16 UNSIGNED_SHORT", {'u', 2}},
           {"UINT32 VTKTYPEUINT32 UNSIGNED_INT", {'u', 4}},
           {"UINT64 VTKTYPEUINT64 UNSIGNED_LONG", {'u', 8}},
           {"FLOAT32 FLOAT", {'f', 4}},
           {"FLOAT64 DOUBLE", {'f', 8}}})
      if (is_one_of(upper_case(name), names))
        return number;
    return std::nullopt;
  }

  std::vector<double> VtkNumber::decode(const std::string_view bytes,
                                        const bool is_big_endian) const
  {
    std::vector<double> numbers(bytes.size() / size);
    for (std::size_t k = 0; k < numbers.size(); ++k)
    {
      std::uint64_t bits = 0;
      for (std::size_t b = 0; b < size; ++b)
        bits = bits << 8U |
               static_cast<unsigned char>(bytes[k * size + (is_big_endian ? b : size - 1 - b)]);
      const std::uint64_t sign = kind == 'i' ? std::uint64_t{1} << (8 * size - 1) : 0;
      if (kind != 'f')
        numbers[k] = static_cast<double>(static_cast<std::int64_t>((bits ^ sign) - sign));
      else if (size == sizeof(double))
        std::memcpy(&numbers[k], &bits, size);
      else
      {
        const auto low_bits = static_cast<std::uint32_t>(bits);
        float number = 0;
        std::memcpy(&number, &low_bits, sizeof(number));
        numbers[k] = number;
      }
    }
    return numbers;
  }

  std::optional<Shape> vtk_shape(const double type)
  {
    // Each type of a higher order starts with its corners.
    static const std::map<int, Shape> shapes = {
      {1, Shape::point},          {3, Shape::line},           {21, Shape::line},
      {35, Shape::line},          {68, Shape::line},          {5, Shape::triangle},
      {22, Shape::triangle},      {34, Shape::triangle},      {69, Shape::triangle},
      {8, Shape::quadrilateral},  {9, Shape::quadrilateral},  {23, Shape::quadrilateral},
      {28, Shape::quadrilateral}, {70, Shape::quadrilateral}, {10, Shape::tetrahedron},
      {24, Shape::tetrahedron},   {71, Shape::tetrahedron},   {11, Shape::hexahedron},
      {12, Shape::hexahedron},    {25, Shape::hexahedron},    {29, Shape::hexahedron},
      {72, Shape::hexahedron}};
    const auto found = shapes.find(is_index(type, 256) ? static_cast<int>(type) : 0);
    return found != shapes.end() ? std::optional(found->second) : std::nullopt;
  }

  bool VtkGrid::holds_ids(const std::string &array_name)
  {
    return std::count(id_arrays.begin(), id_arrays.end(), array_name) > 0;
  }

  std::string VtkGrid::array_for(const bool faces) const
  {
    for (const std::string &name : id_arrays)
      if (ids.count(name) > 0 && (faces || name != "Boundary ID"))
        return name;
    return "";
  }

  void VtkGrid::drop_non_ids(FileMesh &mesh)
  {
    const auto is_id = [](const double id) { return is_index(std::abs(id), no_index + 1UL); };
    for (const std::string &name : id_arrays)
      if (ids.count(name) > 0 && (ids[name].size() != types.size() ||
                                  !std::all_of(ids[name].begin(), ids[name].end(), is_id)))
      {
        mesh.warnings.push_back(
          "The mesh's array " + name +
          " gives no ids, since it does not hold a whole number for each cell.");
        ids.erase(name);
      }
  }

  void VtkGrid::add_to(FileMesh &mesh, const int dim) const
  {
    const std::size_t first_node = mesh.nodes.size();
    const std::size_t n_nodes = points.size() / 3;
    for (std::size_t k = 0; k < n_nodes; ++k)
      mesh.nodes.push_back({points[3 * k], points[3 * k + 1], points[3 * k + 2]});
    std::array<const double *, 2> tags = {};
    for (const bool faces : {false, true})
      if (const auto found = ids.find(array_for(faces)); found != ids.end())
        tags[faces ? 1 : 0] = found->second.data();

    std::size_t start = 0;
    for (std::size_t k = 0; k < types.size(); ++k)
    {
      const double type = types[k];
      const std::size_t end =
        is_index(ends[k], connectivity.size() + 1) ? static_cast<std::size_t>(ends[k]) : 0;
      FRACDEAL_REQUIRE(end > start, ExcBadInput, "Its cell ", k,
                       " has no points, or a wrong offset.");
      const std::size_t n = end - start;
      const bool is_small_polygon = type == 7 && (n == 3 || n == 4);
      const std::optional<Shape> shape = vtk_shape(is_small_polygon ? (n == 3 ? 5 : 9) : type);
      FRACDEAL_REQUIRE(shape, ExcBadInput, "Cell ", k, ": ", unusable(kind_of(type)), ".");
      FRACDEAL_REQUIRE(n == n_corners(*shape) || (n > n_corners(*shape) && type > 20), ExcBadInput,
                       "Its cell ", k, " has ", n, " points, which do not fit the type ", type,
                       ".");
      mesh.has_higher_order |= n > n_corners(*shape);

      FileMesh::Element element = {*shape, 0, {}};
      if (const double *tag = tags[dimension_of(*shape) < dim ? 1 : 0];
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
      start = end;
    }
    FRACDEAL_REQUIRE(start == connectivity.size(), ExcBadInput,
                     "Its connectivity goes on after the last of its ", types.size(), " cells.");
  }

} // namespace fracdeal::app
