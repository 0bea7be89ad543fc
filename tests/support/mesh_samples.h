#pragma once

// The mesh files in tests/data, and what to expect of them.

#include "inputs/mesh/checked_mesh.h"
#include "inputs/mesh/readers.h"
#include "inputs/text_file.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>

namespace fracdeal::test
{
  inline const std::filesystem::path samples =
    std::filesystem::path(__FILE__).parent_path().parent_path() / "data" / "meshes";

  inline std::string bytes_of(const std::filesystem::path &path)
  {
    return internal::front::read_file(path, "sample", internal::front::max_mesh_bytes);
  }

  inline std::string sample(const std::string &name)
  {
    return bytes_of(samples / name);
  }

  /// Their bytes by their names.
  inline std::map<std::string, std::string> files_in(const std::filesystem::path &folder)
  {
    std::map<std::string, std::string> files;
    for (const std::filesystem::directory_entry &entry :
         std::filesystem::directory_iterator(folder))
      files[entry.path().filename()] = bytes_of(entry.path());
    return files;
  }

  inline int dimension_in(const std::string &name)
  {
    return name[0] == 'l' ? 1 : name[0] == 's' ? 2 : 3;
  }

  inline internal::front::CheckedMesh
  read(const std::string &name, const std::string &bytes, const int dim)
  {
    return internal::front::CheckedMesh::check(internal::front::read_any_format(name, bytes, dim),
                                               dim);
  }

  inline double measure_of(const std::vector<internal::front::CheckedMesh::Group> &groups,
                           const unsigned int tag)
  {
    for (const internal::front::CheckedMesh::Group &group : groups)
      if (group.tag == tag)
        return group.measure;
    return 0;
  }

  inline unsigned int
  tag_of(const internal::front::CheckedMesh &mesh, const int dim, const std::string &text)
  {
    for (const internal::front::CheckedMesh::Name &name : mesh.names)
      if (name.dim == dim && name.text == text)
        return name.tag;
    return internal::front::no_index;
  }

  /// The unit cube, whose side x = 0 and nothing else has the id.
  inline void expect_unit_cube(const internal::front::CheckedMesh &mesh, const unsigned int id)
  {
    EXPECT_NEAR(mesh.measure, 1, 1e-9);
    EXPECT_NEAR(measure_of(mesh.boundary_groups, id), 1, 1e-9);
    for (const internal::front::CheckedMesh::Face &face : mesh.boundary)
      EXPECT_EQ(face.id == id, std::all_of(face.vertices.begin(), face.vertices.end(),
                                           [&](const unsigned int v) {
                                             return v == internal::front::no_index ||
                                                    mesh.vertices[v][0] < 1e-9;
                                           }));
  }
} // namespace fracdeal::test
