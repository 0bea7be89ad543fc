#pragma once

// What every reader makes of its format, before anything is checked.

#include "inputs/mesh/checked_mesh.h"

#include <map>
#include <optional>
#include <unordered_map>

namespace fracdeal::internal::front
{
  enum class Shape
  {
    point,
    line,
    triangle,
    quadrilateral,
    tetrahedron,
    hexahedron
  };

  constexpr int dimension_of(const Shape shape)
  {
    return std::array{0, 1, 2, 2, 3, 3}[static_cast<std::size_t>(shape)];
  }

  constexpr unsigned int n_corners(const Shape shape)
  {
    return std::array{1U, 2U, 3U, 4U, 4U, 8U}[static_cast<std::size_t>(shape)];
  }

  /// Throws ExcBadInput if there is none.
  Shape shape_with(int dim, unsigned int n_corners);

  /// A kind of element as some format has it.
  struct ElementType
  {
    Shape shape;
    unsigned int n_nodes;
  };

  /// In place of an index or a tag that there is not.
  constexpr unsigned int no_index = -1;

  struct FileMesh
  {
    struct Element
    {
      Shape shape = Shape::point;

      /// 0 is none.
      unsigned int tag = 0;

      /// Indices of the corners. They go round a quadrilateral, and round the bottom and then the
      /// top of a hexahedron, either way.
      std::array<unsigned int, 8> nodes = {};
    };

    /// Elements that a file knows by a name.
    struct Group
    {
      std::string name;
      std::vector<Element> elements;

      /// A tag that the group gets even if another has it too.
      std::optional<unsigned int> fixed_tag;

      /// Whether its tag belongs in `ids_once_zero`.
      bool was_zero = false;

      /// The file's own number for it, or 0.
      unsigned int number = 0;
    };

    /// An element whose corners are the first of its nodes. next() gives the index of each node.
    template <typename Next>
    Element element(const ElementType &type, const Next &next, const unsigned int tag = 0)
    {
      Element made = {type.shape, tag, {}};
      for (unsigned int v = 0; v < type.n_nodes; ++v)
        if (const unsigned int node = next(); v < n_corners(type.shape))
          made.nodes[v] = node;
      has_higher_order |= type.n_nodes > n_corners(type.shape);
      return made;
    }

    void add(const Element &element) { elements[dimension_of(element.shape)].push_back(element); }

    /// Lists the elements of each group once more, with its tag. That is the fixed one, or if no
    /// other group has it the number that the name ends with, or the group's own. Else it is one
    /// above all others.
    void add_groups(const std::vector<Group> &groups);

    /// If no cell has a tag, they get those of the likeliest of `id_arrays`. So do the faces.
    void tag_by_arrays(int dim);

    /// Puts `released_ids` in the place of the tags.
    void take_released_ids();

    /// Pairs each of some nodes with the one that stands for all of them at its place, if that is
    /// another.
    std::vector<std::pair<unsigned int, unsigned int>>
    doubled_nodes(const std::vector<unsigned int> &among, double tolerance) const;

    /// The highest that an element has.
    int dimension() const;

    /// Throws unless that is `dim`.
    void require_dimension(int dim) const;

    std::vector<Place> nodes;

    /// By dimension, in the order of the file. An element with several tags is listed for each.
    std::array<std::vector<Element>, 4> elements;

    std::vector<CheckedMesh::Name> names;
    std::set<unsigned int> ids_once_zero;
    std::vector<std::string> warnings;
    std::string doubt_of_materials;

    /// Data that may be ids, by its name: for each dimension, a number for each element.
    std::map<std::string, std::array<std::vector<double>, 4>> id_arrays;

    /// By dimension: what release 1.1 took a tag for, if that was something else.
    std::array<std::map<unsigned int, unsigned int>, 4> released_ids;

    /// Some element had more nodes than corners.
    bool has_higher_order = false;

    /// In 1D, right ends get the id 1 unless some point has a tag, as in deal.II.
    bool marks_right_ends = true;
  };

  /// Whether its name is one that programs give to an array of ids.
  bool may_hold_ids(const std::string &array_name);

  /// Turns the order in which corners go round into the one in which x runs fastest, and back.
  void swap_corner_order(FileMesh::Element &element);

  /// The cause for refusing elements of a kind, such as "wedges".
  std::string unusable(const std::string &kind);

  /// The same for a type, given the format's lists of the types of each kind.
  std::string unusable(const std::string &type,
                       const char *wedges,
                       const char *pyramids,
                       const char *polygons = "",
                       const char *polyhedra = "");

  /// The number that a few digits make, or else nothing.
  std::optional<unsigned int> as_digits(const std::string &text);

  /// Finds nodes or elements by the numbers that a file gives them.
  class Numbering
  {
  public:
    /// Gives the number the next index. False if it has one already.
    bool add(long long number);

    /// no_index if it has none.
    unsigned int find(long long number) const;

    std::size_t size() const { return count; }

  private:
    /// Most files count upwards with few gaps, and a table is several times faster than hashing.
    std::vector<unsigned int> table;
    std::unordered_map<long long, unsigned int> others;
    unsigned int count = 0;
  };
} // namespace fracdeal::internal::front
