#pragma once

// The mesh files in tests/data, and what to expect of them.

#include "app/mesh/checked_mesh.h"
#include "app/mesh/readers.h"
#include "app/text_file.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>

namespace fracdeal::test
{
  inline const std::filesystem::path samples =
    std::filesystem::path(__FILE__).parent_path().parent_path() / "data" / "meshes";

  inline std::string bytes_of(const std::filesystem::path &path)
  {
    return app::read_file(path, "sample", app::max_mesh_bytes);
  }

  inline std::string sample(const std::string &name)
  {
    return bytes_of(samples / name);
  }

  inline int dimension_in(const std::string &name)
  {
    return name[0] == 'l' ? 1 : name[0] == 's' ? 2 : 3;
  }

  inline app::CheckedMesh read(const std::string &name, const std::string &bytes, const int dim)
  {
    return app::CheckedMesh::check(app::read_any_format(name, bytes, dim), dim);
  }

  inline double measure_of(const std::vector<app::CheckedMesh::Group> &groups,
                           const unsigned int tag)
  {
    for (const app::CheckedMesh::Group &group : groups)
      if (group.tag == tag)
        return group.measure;
    return 0;
  }

  inline unsigned int tag_of(const app::CheckedMesh &mesh, const int dim, const std::string &text)
  {
    for (const app::CheckedMesh::Name &name : mesh.names)
      if (name.dim == dim && name.text == text)
        return name.tag;
    return app::no_index;
  }

  /// The unit cube, whose side x = 0 and nothing else has the id.
  inline void expect_unit_cube(const app::CheckedMesh &mesh, const unsigned int id)
  {
    EXPECT_NEAR(mesh.measure, 1, 1e-9);
    EXPECT_NEAR(measure_of(mesh.boundary_groups, id), 1, 1e-9);
    for (const app::CheckedMesh::Face &face : mesh.boundary)
      EXPECT_EQ(face.id == id,
                std::all_of(face.vertices.begin(), face.vertices.end(),
                            [&](const unsigned int v)
                            { return v == app::no_index || mesh.vertices[v][0] < 1e-9; }));
  }
} // namespace fracdeal::test
