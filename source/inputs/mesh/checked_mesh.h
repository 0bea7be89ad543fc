#pragma once

#include "space/field.h"

#include <optional>
#include <set>
#include <string>

namespace fracdeal::internal::front
{
  struct FileMesh;

  /// The mesh of a file, whatever its format was, once it has passed all checks.
  struct CheckedMesh
  {
    /// Reads a file by its extension. Throws ExcBadInput with the file and the cause. A
    /// parameter file that release 1.1 has written needs the ids `as_released`.
    static CheckedMesh read(const std::string &path, int dim, bool as_released = false);

    /// The checks alone. Throws ExcBadInput with the cause.
    static CheckedMesh check(FileMesh file, int dim);

    std::size_t n_cells() const { return materials.size(); }
    bool has_tetrahedra() const { return dim == 3 && has_simplices; }

    /// The nearest point of the boundary, if a curved surface could bulge as far as this place.
    std::optional<Place> boundary_point_near(const Place &place) const;

    int dim = 0;
    bool has_simplices = false;

    /// Each belongs to a cell.
    std::vector<Place> vertices;

    /// The vertices of one cell after the other, in deal.II's order and with a positive volume.
    /// Where triangles and quadrilaterals mix, each quadrilateral has been cut in two.
    std::vector<unsigned int> corners;

    /// For each cell: the lowest of its tags, or 0.
    std::vector<unsigned int> materials;

    /// A face on the boundary, with the lowest of its tags or 0.
    struct Face
    {
      /// Ascending, and filled up with the largest unsigned int.
      std::array<unsigned int, 4> vertices;
      unsigned int id;
    };

    /// All of them, sorted by their vertices.
    std::vector<Face> boundary;

    /// The cells, or boundary faces, that have one tag.
    struct Group
    {
      unsigned int tag;

      /// Of the file's own cells or faces, and their length, area or volume. A point measures 1.
      std::size_t count;
      double measure;
    };

    /// By ascending tag. A cell or face with several tags counts in each.
    std::vector<Group> material_groups;
    std::vector<Group> boundary_groups;

    /// Of the cells as the file has them, before any was cut.
    std::size_t n_file_cells = 0;
    double measure = 0;

    /// Two tags that some cells, or some boundary faces, have at once. `lower` is the one in use.
    struct SharedTags
    {
      unsigned int lower;
      unsigned int other;

      /// The centres of up to 64 of those cells or faces, spread over all.
      std::vector<Place> places;
    };
    std::vector<SharedTags> shared_materials;
    std::vector<SharedTags> shared_boundaries;

    /// What the file calls the elements of some dimension with some tag, as it spells that.
    struct Name
    {
      int dim;
      unsigned int tag;
      std::string text;

      /// Whether it is the name of several tags together.
      bool is_union = false;
    };
    std::vector<Name> names;

    /// Boundary ids that an earlier release took for 0. A parameter file that may be from
    /// then is refused.
    std::set<unsigned int> ids_once_zero;

    /// For those who use the materials: why the file leaves their ids in doubt.
    std::string doubt_of_materials;

    /// Whole sentences.
    std::vector<std::string> warnings;
  };
} // namespace fracdeal::internal::front
