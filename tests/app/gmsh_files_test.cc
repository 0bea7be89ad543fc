// What Gmsh writes in any of its formats, and its own format as others write it.

#include "support/gmsh_writer.h"

namespace fracdeal::test
{
  using namespace internal::front;

  TEST(MeshFiles, WhatGmshWrites)
  {
    for (const Export &how : exports)
      for (const auto &[shape, n_cells] : {std::pair{Shape::triangle, 18U},
                                           {Shape::quadrilateral, 9U},
                                           {Shape::tetrahedron, 162U},
                                           {Shape::hexahedron, 27U}})
        for (const int order : {1, 2})
        {
          SCOPED_TRACE(testing::Message()
                       << how.extension << " " << how.version << " " << how.is_binary << " "
                       << how.n_partitions << ", " << n_cells << " cells of order " << order);
          const int dim = dimension_of(shape);
          const CheckedMesh mesh =
            read("a." + how.extension, written_by_gmsh(how, shape, order, 3), dim);
          const bool has_tags = how.extension != "inp";
          const unsigned int inlet = has_tags ? 7 : tag_of(mesh, dim - 1, "inlet");
          const unsigned int rock = has_tags ? 3 : tag_of(mesh, dim, "rock");
          expect_unit_cube(mesh, inlet);
          EXPECT_EQ(mesh.materials, std::vector<unsigned int>(n_cells, rock));
          EXPECT_EQ(mesh.warnings.size(), order - 1U);
          EXPECT_EQ(tag_of(mesh, dim, "rock") == rock,
                    !has_tags || how.extension == "unv" ||
                      (how.extension == "msh" && how.version > 1));
        }
  }

  TEST(MeshFiles, WedgesAreRefusedInEveryFormat)
  {
    for (const Export &how : exports)
    {
      // Gmsh 4.8 leaves them out of Medit's files.
      if (how.extension == "mesh")
        continue;
      const std::string bytes = written_by_gmsh(how, Shape::tetrahedron, 1, 2, true);
      EXPECT_TRUE(
        has(outcome([&] { return read("a." + how.extension, bytes, 3); }), "cannot use wedges"));
    }
  }

  TEST(MeshFiles, OnePartitionDoesNotPassForTheMesh)
  {
    for (const double version : {2.2, 4.1})
      for (const bool is_binary : {false, true})
        for (const Shape shape : {Shape::triangle, Shape::hexahedron})
        {
          const std::string bytes =
            written_by_gmsh({"msh", version, is_binary, 3, true}, shape, 1, 4);
          EXPECT_TRUE(has(outcome([&] { return read("a.msh", bytes, dimension_of(shape)); }),
                          version < 4 ? "only 1 partition" : "Refused. It holds 1 of the 3"));
        }
  }

  // Gmsh writes them twice when it joins the files of partitions.
  TEST(MeshFiles, NodesMayRepeatAtTheSamePlace)
  {
    const auto with_repeat = [](const std::string &place)
    {
      return read("a.msh",
                  "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n2 5 1 4\n"
                  "2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n1 1 0\n2 2 0 2\n3\n4\n" +
                    place +
                    "\n0 1 0\n$EndNodes\n$Elements\n2 2 1 2\n"
                    "2 1 2 1\n1 1 2 3\n2 2 2 1\n2 1 3 4\n$EndElements\n",
                  2);
    };
    EXPECT_EQ(with_repeat("1 1 0").measure, 1);
    EXPECT_EQ(with_repeat("1 1 0").boundary.size(), 4U);
    EXPECT_TRUE(has(outcome([&] { return with_repeat("1 2 0"); }), "node 3 is defined twice"));
  }

  TEST(MeshFiles, NoTypeOfGmshCrashes)
  {
    for (int type = -1; type < 150; ++type)
    {
      // One of these may be the right number of nodes, and then the cell is flat.
      for (const int n_nodes : {1, 3, 4, 6, 9, 10, 16, 20, 27, 64})
      {
        std::string text =
          "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n1\n1 0 0 0\n$EndNodes\n$Elements\n1\n1 " +
          std::to_string(type) + " 0";
        for (int k = 0; k < n_nodes; ++k)
          text += " 1";
        EXPECT_TRUE(
          has(outcome([&] { return read("a.msh", text + "\n$EndElements\n", 2); }), "Refused"));
      }
    }
  }

  TEST(MeshFiles, HighOrdersOfGmsh)
  {
    for (const Shape shape :
         {Shape::triangle, Shape::quadrilateral, Shape::tetrahedron, Shape::hexahedron})
      for (int order = 3; order <= (dimension_of(shape) == 2 ? 10 : 5); ++order)
        expect_unit_cube(
          read("a.msh", written_by_gmsh({"msh"}, shape, order, 1), dimension_of(shape)), 7);

    const std::string mixed =
      replaced(sample("square-7-two-sections.msh"), "1 2 2 2 1 2 3 6", "1 9 2 1 1 2 3 6 1 1 1");
    expect_unit_cube(read("a.msh", mixed, 2), 7);
  }

  TEST(MeshFiles, GmshFilesFromScripts)
  {
    const std::string start = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n";
    const std::string entities = "$Entities\n0 1 0 0\n1 0 0 0 0 1 0 1 7 0\n$EndEntities\n";
    const std::string rest =
      "$Nodes\n1 9 0 0\n2 1 0 4\n0\n1\n2\n3\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n"
      "$Elements\n2 1 0 0\n1 1 1 1\n0\t3\t0\n2 5 2 2\n1 0 1.0 2\n1 0 2e0 3\n$EndElements\n";
    expect_unit_cube(read("a.msh", start + entities + rest, 2), 7);
    const std::string names = "$PhysicalNames\n1\n-1 7 \"inlet\"\n$EndPhysicalNames\n";
    EXPECT_EQ(read("a.msh", start + names + entities + rest, 2).names.at(0).dim, 1);
    EXPECT_EQ(read("a.msh", start + rest, 2).measure, 1);
  }
} // namespace fracdeal::test
