#include "discretization/triangulation.h"
#include "support/gmsh_writer.h"
#include "support/mesh_dump.h"
#include "support/mesh_outcome.h"
#include "support/mesh_samples.h"

#include <deal.II/grid/grid_out.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

namespace fracdeal::test
{
  using namespace internal::front;
  using internal::Place;
  namespace fs = std::filesystem;

  TEST(MeshFiles, SamplesAreTheUnitCube)
  {
    for (const fs::directory_entry &entry : fs::directory_iterator(samples))
    {
      const std::string name = entry.path().filename();
      SCOPED_TRACE(name);
      const int dim = dimension_in(name);
      const CheckedMesh mesh = CheckedMesh::read(entry.path(), dim);
      EXPECT_NEAR(mesh.measure, 1, 1e-12);
      if (has(name, "7"))
        expect_unit_cube(mesh, 7);
      EXPECT_EQ(mesh.warnings.size(), has(name, "instances") ? 1U : 0U);
      EXPECT_TRUE(has(outcome([&] { return read(name, sample(name), dim % 3 + 1); }),
                      "Set Dimension = " + std::to_string(dim)));
    }
  }

  TEST(MeshFiles, TheContentCountsBeyondTheExtension)
  {
    const std::string text = sample("square-7-two-sections.msh");
    expect_unit_cube(read("a.mesh", text.substr(text.find("$MeshFormat")), 2), 7);
    const std::string rings = replaced(sample("square-7-instances.inp"), "DC2D3", "DCAX3");
    EXPECT_TRUE(has(outcome([&] { return read("a.inp", rings, 2); }), "axisymmetric"));
  }

  TEST(MeshFiles, GroupsOfUnvThatVersion1PassedOver)
  {
    const auto group = [](const char *name, const char *members)
    { return std::string("-1\n2477\n1 0 0 0 0 0 0 2\n") + name + '\n' + members + "\n-1\n"; };
    const std::string square =
      "-1\n2411\n1 1 1 1\n0 0 0\n2 1 1 1\n1 0 0\n3 1 1 1\n1 1 0\n4 1 1 1\n0 1 0\n-1\n"
      "-1\n2412\n1 44 0 0 0 4\n1 2 3 4\n2 11 0 0 0 2\n0 0 0\n1 2\n3 11 0 0 0 2\n0 0 0\n2 3\n"
      "4 11 0 0 0 2\n0 0 0\n3 4\n-1\n";
    const std::string later = group("5", "8 3 0 0 8 4 0 0");
    const CheckedMesh mesh = read("a.unv", square + group("9", "8 2 0 0 8 3 0 0") + later, 2);
    EXPECT_EQ(mesh.ids_once_zero, std::set{5U});
    EXPECT_EQ(mesh.boundary_groups.back().count, 2U);
    ASSERT_EQ(mesh.shared_boundaries.size(), 1U);
    EXPECT_EQ(mesh.shared_boundaries[0].other, 9U);
    EXPECT_TRUE(read("a.unv", square + later, 2).ids_once_zero.empty());
  }

  TEST(MeshFiles, WhatDealIIWrites)
  {
    dealii::Triangulation<2> triangulation;
    make_triangulation(triangulation, CheckedMesh::read(samples / "square-7.ucd", 2));
    triangulation.refine_global();
    dealii::GridOut writer;
    writer.set_flags(dealii::GridOutFlags::Ucd(true, true));
    writer.set_flags(dealii::GridOutFlags::Msh(true, true));
    for (const std::string format : {"ucd", "msh", "vtk", "vtu"})
    {
      SCOPED_TRACE(format);
      std::ostringstream out;
      writer.write(triangulation, out, dealii::GridOut::parse_output_format(format));
      const CheckedMesh mesh =
        read("a." + format, format == "vtu" ? dump_of(triangulation) : out.str(), 2);
      expect_unit_cube(mesh, 7);
      EXPECT_EQ(mesh.materials, std::vector<unsigned int>({3, 3, 3, 3, 4, 4, 4, 4}));
      EXPECT_TRUE(mesh.warnings.empty() && mesh.ids_once_zero.empty());
    }
    EXPECT_TRUE(
      has(outcome([&] { return read("a.vtu", dump_of(triangulation), 3); }), "Set Dimension = 2"));

    // Without the dump, each cell has its own nodes.
    std::ostringstream plain;
    writer.write_vtu(triangulation, plain);
    EXPECT_EQ(read("a.vtu", plain.str(), 2).boundary.size(), 12U);

    triangulation.begin_active()->set_refine_flag();
    triangulation.execute_coarsening_and_refinement();
    EXPECT_TRUE(
      has(outcome([&] { return read("a.vtu", dump_of(triangulation), 2); }), "hanging nodes"));
  }

  TEST(MeshFiles, IdsAndNames)
  {
    CheckedMesh mesh = CheckedMesh::read(samples / "square-7-instances.inp", 2);
    EXPECT_EQ(tag_of(mesh, 1, "Outlet"), 8U);
    EXPECT_EQ(tag_of(mesh, 2, "Coarse sand"), 2U);
    EXPECT_EQ(mesh.materials, std::vector<unsigned int>({1, 2, 1, 2}));
    EXPECT_TRUE(mesh.ids_once_zero.empty());

    mesh = CheckedMesh::read(samples / "cube-7.inp", 3);
    EXPECT_EQ(mesh.materials[0], 4U);
    EXPECT_EQ(mesh.ids_once_zero, std::set{tag_of(mesh, 2, "TOP")});

    mesh = read("a.inp", replaced(sample("cube-7.inp"), "TOP", "TOP7"), 3);
    EXPECT_TRUE(has(mesh.warnings.at(0), "SS7 and TOP7 both have the id 7"));

    // The quadrilateral is cut in two, and the order of the file stays.
    mesh = CheckedMesh::read(samples / "square-7-two-sections.msh", 2);
    EXPECT_EQ(mesh.materials, std::vector<unsigned int>({1, 1, 2, 1}));
    EXPECT_EQ(mesh.n_file_cells, 3U);
    EXPECT_EQ(tag_of(mesh, 1, "left side"), 7U);
    EXPECT_DOUBLE_EQ(measure_of(mesh.material_groups, 1), 0.75);

    mesh = read("a.unv", replaced(sample("square-7.unv"), "\n3\n", "\nwall\n"), 2);
    ASSERT_EQ(mesh.shared_boundaries.size(), 1U);
    EXPECT_EQ(mesh.shared_boundaries[0].lower, tag_of(mesh, 1, "wall"));
    EXPECT_EQ(mesh.shared_boundaries[0].other, 7U);
    EXPECT_EQ(mesh.shared_boundaries[0].places, std::vector<Place>({{0, 0.5, 0}}));

    const std::string vtk =
      "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 float\n"
      "0 0 0 1 0 0 0 1 0\nCELLS 2 7\n3 0 1 2 2 0 2\nCELL_TYPES 2\n5 3\nCELL_DATA 2\n"
      "SCALARS CellEntityIds int 1\nLOOKUP_TABLE default\n-1 7\n";
    EXPECT_EQ(read("a.vtk", vtk, 2).ids_once_zero, std::set{7U});
    EXPECT_TRUE(
      read("a.vtk", replaced(vtk, "CellEntityIds", "MaterialID"), 2).ids_once_zero.empty());
    const std::string both = replaced(vtk, "CellEntityIds", "Boundary%20ID") +
                             "SCALARS MaterialID int 1\nLOOKUP_TABLE default\n1 ";
    EXPECT_EQ(read("a.vtk", both + "0", 2).ids_once_zero, std::set{7U});
    EXPECT_TRUE(has(outcome([&] { return read("a.vtk", both + "3", 2); }), "only one id"));
    EXPECT_TRUE(has(outcome([&] { return read("a.vtk", replaced(vtk, "-1 7", "0.5 7"), 2); }),
                    "gives no ids"));

    mesh = read("a.ucd", "2 1 0 0 0\n1 1 0 0\n2 0 0 0\n1 0 line 1 2\n", 1);
    for (const CheckedMesh::Face &end : mesh.boundary)
      EXPECT_EQ(end.id, mesh.vertices[end.vertices[0]][0]);
  }

  TEST(MeshFiles, PiecesZonesAndViews)
  {
    std::string text = sample("cube-7-vtk-text.vtu");
    const std::size_t start = text.find("<Piece");
    std::string above = text.substr(start, text.find("</UnstructuredGrid>") - start);
    const std::size_t points = above.find('>', above.find("Name=\"Points\"")) + 1;
    std::ostringstream places;
    for (const Place &node : read_vtu(text, 3).nodes)
      places << node[0] << " " << node[1] << " " << node[2] + 1 << " ";
    above.replace(points, above.find('<', points) - points, places.str());
    const CheckedMesh tower = read("a.vtu", text.insert(start, above), 3);
    EXPECT_NEAR(tower.measure, 2, 1e-12);
    EXPECT_EQ(tower.boundary.size(), 18U);

    // A ring whose first and last nodes are the same, and a second zone.
    const CheckedMesh ring =
      read("a.dat",
           "VARIABLES=\"X\" \"Y\"\nZONE I=5 J=2 F=POINT\n1 0 0 1 -1 0 0 -1 1 1e-14\n"
           "2 0 0 2 -2 0 0 -2 2 0\nZONE I=2 J=2\n5 0 6 0 5 1 6 1\n",
           2);
    EXPECT_NEAR(ring.measure, 7, 1e-12);
    EXPECT_EQ(ring.boundary.size(), 12U);

    text = written_by_gmsh({"msh"}, Shape::triangle, 1, 2) + "$NodeData\n1\n\"u\"\n$EndNodeData\n";
    EXPECT_EQ(outcome([&] { return read("a.msh", text + text, 2); }), "");
  }

  TEST(MeshFiles, RefusalsNameTheCause)
  {
    const std::string msh = "square-7-two-sections.msh";
    const std::string inp = "square-7-instances.inp";
    for (const auto &[name, from, to, cause] : std::vector<std::array<std::string, 4>>{
           {msh, "2.2 0 8", "2.2 1 8", "says that it is binary"},
           {msh, "2.2 0 8", "5 0 8", "Save the mesh as 2.2 or 4.1"},
           {msh, "2 0.5 0 0", "2 half 0 0", "Line 13: expected a number, but found 'half'"},
           {msh, "2 0.5 0 0", "1 0.5 0 0", "Line 13: node 1 is defined twice"},
           {msh, "1 2 5 4", "1 2 5 7", "Line 22: node 7 is not defined"},
           {msh, "$Nodes\n6", "$Nodes\n800", "Is the file complete?"},
           {msh, "$Elements\n2", "$Elements\n1", "expected $EndElements"},
           {msh, "6 1 1 0", "6 1 1 0.001", "differ in z"},
           {msh, "5 0.5 1 0", "5 0.1 0.1 0", "not convex"},
           {msh, "3 1 0 0", "3 0.2 0.5 0", "overlaps"},
           {inp, "*Step", "*Elgen", "Line 36: the program does not carry out *ELGEN"},
           {inp, "*Step", "*System\n1, 0, 0", "*SYSTEM"},
           {inp, "*Step", "*Include, input=missing.inp", "no file 'missing.inp'"},
           {inp, "DC2D3", "ELBOW31", "ELBOW31"},
           {inp, "12, 1, 3, 4", "12, 1, 3", "Line 14: this element needs 3 nodes"},
           {inp, "Right.Upper, S3", "Right.Upper, S4", "no face 4"},
           {inp, "part=Half", "part=Whole", "no part 'Whole'"},
           {"square-7.ucd", "6 3 1", "6 1 1", "more cells"},
           {"square-7.dbmesh", "CrackedEdges\n0", "Prisms\n1", "cannot use prisms"},
           {"square-7.dbmesh", "Quadrilaterals\n2", "Quadrilaterals\n1", "keyword of Medit"},
           {"square-mixed.dat", "ELEMENTS=3", "ELEMENTS=2", "more numbers"},
           {"cube-7.mphtxt", "4 # version", "8", "version 8"},
           {"cube-7-vtk-text.vtk", "UNSTRUCTURED_GRID", "POLYDATA", "POLYDATA"},
           {"cube-7-vtk-text.vtu", "NumberOfCells=\"4\"", "NumberOfCells=\"3\"",
            "4 numbers instead of 3"}})
    {
      const std::string file = name;
      const std::string bytes = replaced(sample(name), from, to);
      const std::string text = outcome([&] { return read(file, bytes, dimension_in(file)); });
      EXPECT_TRUE(has(text, "Refused"));
      EXPECT_TRUE(has(text, cause));
    }

    for (const std::array<std::string, 3> &row :
         std::vector<std::array<std::string, 3>>{{"a.msh", " \n", "empty"},
                                                 {"a.stl", "solid", "STL"},
                                                 {"a.bdf", "", "gmsh FILE"},
                                                 {"a.xdmf", "", "meshio convert"},
                                                 {"a.msh", "(0 \"grid\")", "Fluent"},
                                                 {"a.msh", "4 2 4\n0 0 1", "FreeFEM"},
                                                 {"a.mesh", "MFEM mesh v1.0", "MFEM"},
                                                 {"a.txt", "", "extension"}})
      EXPECT_TRUE(has(outcome([&] { return read(row[0], row[1], 2); }), row[2]));

    const std::string cut_short = sample(inp).substr(0, sample(inp).find("*End Part"));
    EXPECT_TRUE(has(outcome([&] { return read(inp, cut_short, 2); }), "Is it complete?"));

    const Folder folder;
    std::ofstream(folder.path / "a.inp") << "*Include, input=a.inp\n";
    EXPECT_TRUE(
      has(outcome([&] { return CheckedMesh::read(folder.path / "a.inp", 2); }), "include itself"));
  }

  // FRACDEAL_FUZZ sets the number of damaged copies of each file.
  TEST(MeshFiles, IdsInArraysOfAnyName)
  {
    using Ids = std::vector<unsigned int>;
    for (const char *name : {"square-7-meshio.vtu", "square-7-meshio.msh", "square-meshio.dat",
                             "square-7-colours.vtk"})
      EXPECT_EQ(CheckedMesh::read(samples / name, 2).materials, Ids({1, 2})) << name;

    const std::string vtu = replaced(sample("square-7-meshio.vtu"), "\n-", "\n");
    for (const char *name :
         {"su2:tag", "MaterialIDs", "nastran:ref", "material-id", "netgen:index"})
    {
      const CheckedMesh mesh = read("a.vtu", replaced(vtu, "cell_tags", name), 2);
      expect_unit_cube(mesh, 7);
      EXPECT_TRUE(mesh.materials == Ids({1, 2}) && mesh.doubt_of_materials.empty()) << name;
      EXPECT_EQ(mesh.ids_once_zero, std::set{7U});
    }
    const std::size_t start = vtu.find("<CellData>") + 10;
    const std::string with_rival = std::string(vtu).insert(
      start, R"(<DataArray type="Int32" Name="MaterialIDs">0 4 3</DataArray>)");
    EXPECT_EQ(read("a.vtu", with_rival, 2).materials, Ids({4, 3}));
    EXPECT_TRUE(has(read("a.vtu", with_rival, 2).doubt_of_materials, "and not from 'cell_tags'"));
    const CheckedMesh guessed = read("a.vtu", replaced(vtu, "cell_tags", "Schicht"), 2);
    EXPECT_EQ(guessed.materials, Ids({1, 2}));
    EXPECT_TRUE(has(guessed.doubt_of_materials, "'Schicht'"));
    EXPECT_EQ(guessed.boundary_groups.size(), 1U);
    EXPECT_EQ(CheckedMesh::read(samples / "square-7-meshio.vtu", 2, true).boundary_groups.size(),
              1U);
  }

  TEST(MeshFiles, TypesAndGroupsOfUnv)
  {
    const std::string nodes = "-1\n2411\n1 1 1 1\n0 0 0\n2 1 1 1\n1 0 0\n3 1 1 1\n1 1 0\n4 1 1 1\n"
                              "0 1 0\n5 1 1 1\n2 0 0\n-1\n";
    const std::string elements = "-1\n2412\n1 71 1 4 7 4\n1 2 3 4\n2 74 1 6 7 3\n2 5 3\n"
                                 "3 161 1 1 7 1\n5\n4 136 1 1 7 2\n1 5\n-1\n";
    CheckedMesh mesh = read("a.unv", nodes + elements, 2);
    EXPECT_EQ(measure_of(mesh.material_groups, 4), 1);
    EXPECT_EQ(measure_of(mesh.material_groups, 6), 0.5);
    EXPECT_TRUE(mesh.warnings.empty());

    const std::string groups =
      "-1\n2430\n5 0 0 0 0 0 0 2\nsand\n8 1 8 3\n2 0 0 0 0 0 0 1\nclay\n8 2\n-1\n";
    const Folder folder;
    std::ofstream(folder.path / "a.unv") << nodes << elements << groups;
    for (const bool as_released : {false, true})
    {
      mesh = CheckedMesh::read(folder.path / "a.unv", 2, as_released);
      EXPECT_EQ(tag_of(mesh, 2, "sand"), as_released ? 1U : 5U);
      EXPECT_EQ(measure_of(mesh.material_groups, tag_of(mesh, 2, "sand")), 1);
      EXPECT_EQ(measure_of(mesh.material_groups, 2), 0.5);
    }
  }

  TEST(MeshFiles, IncludesAndLumpedElementsOfAbaqus)
  {
    const std::string cube = sample("cube-7.inp");
    const std::size_t half = cube.find("*ELEMENT");
    const Folder folder;
    fs::create_directory(folder.path / "parts");
    std::ofstream(folder.path / "parts" / "nodes.inp") << cube.substr(0, half);
    std::ofstream(folder.path / "parts" / "cells.inp") << cube.substr(half);
    std::ofstream(folder.path / "parts" / "all.inp")
      << "*Include, input=parts\\nodes.inp\n*Include, input=cells.inp\n";
    std::ofstream(folder.path / "job.inp")
      << "*Include, input=parts/all.inp\n*Element, type=HEATCAP, elset=pot\n2, 7\n"
         "*Element, type=SPRINGA\n3, 1, 7\n*Elset, elset=both\n2, 3\n*Heatcap, elset=pot\n5.\n";
    const CheckedMesh mesh = CheckedMesh::read(folder.path / "job.inp", 3);
    expect_unit_cube(mesh, 7);
    EXPECT_EQ(mesh.materials, std::vector{4U});
    ASSERT_EQ(mesh.warnings.size(), 1U);
    EXPECT_TRUE(has(mesh.warnings[0], "left out"));
  }
} // namespace fracdeal::test
