// Formats that are little more than a list of nodes and lists of elements.

#include "inputs/mesh/scanner.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// From a file that counts its nodes from `first`.
    FileMesh::Element
    read_element(Scanner &in, FileMesh &mesh, const ElementType &type, const long long first)
    {
      return mesh.element(type, [&] { return in.node(first, mesh.nodes.size()); });
    }

    Place read_place(Scanner &in, const long long n_coordinates)
    {
      in.require(n_coordinates >= 1 && n_coordinates <= 3, "a node cannot have ", n_coordinates,
                 " coordinates");
      Place place = {};
      for (int d = 0; d < n_coordinates; ++d)
        place[d] = in.real();
      return place;
    }

    /// These say nothing about the cells: hints for meshers, and links to the geometry.
    bool is_medit_remark(const std::string &keyword)
    {
      return starts_with(keyword, "REQUIRED") || keyword.find("GEOMETRIC") != std::string::npos ||
             is_one_of(keyword,
                       "CORNERS RIDGES NORMALS NORMALATVERTICES NORMALATTRIANGLEVERTICES "
                       "NORMALATQUADRILATERALVERTICES TANGENTS TANGENTATEDGES TANGENTATVERTICES "
                       "TANGENTATEDGEVERTICES CRACKEDEDGES EQUIVALENCEDEDGES SUBDOMAINFROMMESH "
                       "SUBDOMAINFROMGEOM ANGLEOFCORNERBOUND BOUNDINGBOX HVERTICES METRICVERTICES");
    }

    /// Gmsh lists elements of the second order under the keyword for the first, one to a line. That
    /// shows in a longer first line, and in as many more numbers for each of the `count` elements.
    ElementType as_listed_in_medit(Scanner in, const ElementType &named, const std::size_t count)
    {
      const auto n_numbers = [](Scanner part)
      {
        std::size_t n = 0;
        while (Scanner::as_number(part.word()))
          ++n;
        return n;
      };
      in.at_end();
      const std::size_t per_line = n_numbers(Scanner(Scanner(in).line(), '#'));
      if (per_line > named.n_nodes + 1 && per_line <= 28 && n_numbers(in) == count * per_line)
        return {named.shape, static_cast<unsigned int>(per_line - 1)};
      return named;
    }

    void skip_comsol_names(Scanner &in)
    {
      for (std::size_t left = in.count(); left > 0; --left)
      {
        in.integer();
        in.line();
      }
    }

    void read_comsol_elements(Scanner &in,
                              FileMesh &mesh,
                              const long long version,
                              const long long first)
    {
      const std::map<std::string_view, ElementType> types = {
        {"vtx", {Shape::point, 1}},           {"edg", {Shape::line, 2}},
        {"edg2", {Shape::line, 3}},           {"tri", {Shape::triangle, 3}},
        {"tri2", {Shape::triangle, 6}},       {"quad", {Shape::quadrilateral, 4}},
        {"quad2", {Shape::quadrilateral, 9}}, {"tet", {Shape::tetrahedron, 4}},
        {"tet2", {Shape::tetrahedron, 10}},   {"hex", {Shape::hexahedron, 8}},
        {"hex2", {Shape::hexahedron, 27}}};
      in.integer();
      const std::string_view name = in.word();
      if (types.count(name) == 0)
        in.fail(unusable("elements of the type " + in_quotes(name)));
      const ElementType &type = types.at(name);
      in.require(in.integer() == type.n_nodes, "this type needs ", type.n_nodes, " nodes");
      std::vector<FileMesh::Element> elements;
      for (std::size_t left = in.count(); left > 0; --left)
        swap_corner_order(elements.emplace_back(read_element(in, mesh, type, first)));

      // Version 2 also has a line of parameters, and the domains on either side, for each element.
      const auto skip_lines = [&]
      {
        for (std::size_t left = in.count(); left > 0; --left)
        {
          in.real();
          in.line();
        }
      };
      if (version == 2)
      {
        in.integer();
        skip_lines();
      }
      const std::size_t n_tags = in.count();
      in.require(n_tags == 0 || n_tags == elements.size(), "there are ", n_tags,
                 " entity indices for ", elements.size(), " elements");
      for (std::size_t k = 0; k < n_tags; ++k)
        elements[k].tag = in.tag();
      if (version == 2)
        skip_lines();

      // The ends of a line keep the ids that deal.II gives them.
      if (type.shape != Shape::point)
        for (const FileMesh::Element &element : elements)
          mesh.add(element);
    }
  } // namespace

  FileMesh read_medit(const std::string_view text)
  {
    const std::map<std::string, ElementType> types = {
      {"EDGES", {Shape::line, 2}},
      {"EDGESP2", {Shape::line, 3}},
      {"TRIANGLES", {Shape::triangle, 3}},
      {"TRIANGLESP2", {Shape::triangle, 6}},
      {"QUADRILATERALS", {Shape::quadrilateral, 4}},
      {"QUADRILATERALSQ2", {Shape::quadrilateral, 9}},
      {"TETRAHEDRA", {Shape::tetrahedron, 4}},
      {"TETRAHEDRAP2", {Shape::tetrahedron, 10}},
      {"HEXAHEDRA", {Shape::hexahedron, 8}},
      {"HEXAHEDRAQ2", {Shape::hexahedron, 27}}};
    Scanner in(text, '#');
    in.expect("MeshVersionFormatted");
    in.integer();
    FileMesh mesh;
    long long n_coordinates = 3;
    while (!in.at_end())
    {
      const std::string_view word = in.word();
      const std::string keyword = upper_case(word);
      if (keyword == "END")
        in.require(in.at_end(), "the file goes on after End");
      else if (keyword == "DIMENSION")
        n_coordinates = in.integer();
      else if (keyword == "VERTICES")
        for (std::size_t left = in.count(); left > 0; --left)
        {
          mesh.nodes.push_back(read_place(in, n_coordinates));
          in.real();
        }
      else if (const auto type = types.find(keyword); type != types.end())
      {
        const std::size_t count = in.count();
        const ElementType listed = as_listed_in_medit(in, type->second, count);
        for (std::size_t k = 0; k < count; ++k)
        {
          FileMesh::Element element = read_element(in, mesh, listed, 1);
          element.tag = in.tag();
          mesh.add(element);
        }
      }
      else if (is_one_of(keyword,
                         "IDENTIFIER GEOMETRY MESHSUPPORTOFVERTICES IDENTITYOFMESHSUPPORT"))
      {
        in.word();
        in.line();
      }
      else if (is_medit_remark(keyword))
        while (Scanner::as_number(in.next_word()))
          in.word();
      else if (!is_one_of(keyword, "PRISMS PENTAHEDRA PYRAMIDS"))
        in.unexpected("a keyword of Medit", word);
      else if (in.count() > 0)
        in.fail(unusable(folded(keyword)));
    }
    return mesh;
  }

  FileMesh read_ucd(const std::string_view text)
  {
    const std::map<std::string_view, Shape> shapes = {
      {"pt", Shape::point},           {"line", Shape::line},       {"tri", Shape::triangle},
      {"quad", Shape::quadrilateral}, {"tet", Shape::tetrahedron}, {"hex", Shape::hexahedron}};
    Scanner in(text, '#');
    const std::size_t n_nodes = in.count();
    const std::size_t n_elements = in.count();
    in.skip_integers(3);
    FileMesh mesh;
    Numbering numbers;
    for (std::size_t k = 0; k < n_nodes; ++k)
    {
      in.define(numbers, in.integer(), "node");
      mesh.nodes.push_back(read_place(in, 3));
    }
    for (std::size_t k = 0; k < n_elements; ++k)
    {
      in.integer();
      const unsigned int tag = in.tag();
      const std::string_view name = in.word();
      if (name == "prism" || name == "pyr")
        in.fail(unusable(name == "pyr" ? "pyramids" : "prisms"));
      if (shapes.count(name) == 0)
        in.unexpected("a type of cell", name);
      const ElementType type = {shapes.at(name), n_corners(shapes.at(name))};
      mesh.add(mesh.element(
        type, [&] { return in.find(numbers, in.integer(), "node"); }, tag));
    }
    // Data may follow, which starts with numbers.
    in.word();
    in.word();
    in.require(shapes.count(in.word()) == 0, "there are more cells than the ", n_elements,
               " that the file declares");
    return mesh;
  }

  FileMesh read_xda(const std::string_view text, const int dim)
  {
    Scanner in(text);
    in.require(!starts_with(in.line(), "libMesh-"),
               "the program reads only the old form of xda. Have libMesh write the mesh as msh");
    const std::size_t n_cells = in.count();
    in.line();
    const std::size_t n_nodes = in.count();
    in.line();

    // The length of the list of cells tells their shape.
    const std::optional<double> length = Scanner::as_number(Scanner(in.line()).word());
    const std::array shapes = {Shape::line, Shape::quadrilateral, Shape::hexahedron};
    Shape shape = shapes.at(dim - 1);
    for (const Shape other : shapes)
      if (length == static_cast<double>(n_cells * n_corners(other)))
        shape = other;
    for (int k = 0; k < 7; ++k)
      in.line();

    FileMesh mesh;
    mesh.nodes.resize(n_nodes);
    for (std::size_t k = 0; k < n_cells; ++k)
      mesh.add(read_element(in, mesh, {shape, n_corners(shape)}, 0));
    for (Place &node : mesh.nodes)
      node = read_place(in, 3);
    return mesh;
  }

  FileMesh read_comsol(const std::string_view text)
  {
    Scanner in(text, '#');
    in.expect("0");
    in.expect("1");
    skip_comsol_names(in);
    skip_comsol_names(in);
    in.skip_integers(4);
    in.expect("Mesh");
    const long long version = in.integer();
    in.require(version == 2 || version == 4, "the mesh has version ", version,
               ", and the program reads 2 and 4. Export it from COMSOL for an older version");
    const long long n_coordinates = in.integer();
    const std::size_t n_nodes = in.count();
    const long long first = in.integer();
    FileMesh mesh;
    for (std::size_t k = 0; k < n_nodes; ++k)
      mesh.nodes.push_back(read_place(in, n_coordinates));
    for (std::size_t left = in.count(); left > 0; --left)
      read_comsol_elements(in, mesh, version, first);

    // Other objects may follow, such as selections.
    in.require(in.at_end() || in.word() == "0",
               "the mesh goes on after the elements that it declares");
    while (!in.at_end())
      in.require(in.word() != "4" || in.next_word() != "Mesh",
                 "a second mesh starts here. Export one at a time");
    return mesh;
  }
} // namespace fracdeal::internal::front
