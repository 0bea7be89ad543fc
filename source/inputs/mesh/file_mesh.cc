#include "inputs/mesh/file_mesh.h"

#include "base/require.h"
#include "inputs/text.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal::front
{
  Shape shape_with(const int dim, const unsigned int n)
  {
    for (const Shape shape : {Shape::point, Shape::line, Shape::triangle, Shape::quadrilateral,
                              Shape::tetrahedron, Shape::hexahedron})
      if (dimension_of(shape) == dim && n_corners(shape) == n)
        return shape;
    throw ExcBadInput("Its cells are of no use: " + unusable("wedges and pyramids") + ".");
  }

  std::optional<unsigned int> as_digits(const std::string &text)
  {
    if (text.empty() || text.size() > 9 || text.find_first_not_of("0123456789") < text.size())
      return std::nullopt;
    return std::stoul(text);
  }

  void FileMesh::add_groups(const std::vector<Group> &groups)
  {
    for (int dim = 0; dim < 4; ++dim)
    {
      const auto fits = [&](const Element &element) { return dimension_of(element.shape) == dim; };
      std::vector<std::pair<const Group *, std::optional<unsigned int>>> tags;
      std::set<unsigned int> taken = {0};
      for (const Group &group : groups)
        if (std::any_of(group.elements.begin(), group.elements.end(), fits))
        {
          tags.emplace_back(&group, group.fixed_tag);
          taken.insert(group.fixed_tag.value_or(0));
        }
      std::set<const Group *> numbered_by_name;
      for (auto &[group, tag] : tags)
      {
        const std::string &name = group->name;
        const auto at_end = as_digits(name.substr(name.find_last_not_of("0123456789") + 1));
        if (!tag && at_end && taken.insert(*at_end).second)
          tag = at_end;
        if (tag)
          numbered_by_name.insert(group);
      }

      std::map<unsigned int, std::string> owners;
      unsigned int released = *taken.rbegin();
      for (auto &[group, tag] : tags)
        if (!tag && taken.insert(group->number).second)
          tag = group->number;
      unsigned int highest = *taken.rbegin();
      for (const auto &[group, wanted] : tags)
      {
        const unsigned int tag = wanted ? *wanted : ++highest;
        if (numbered_by_name.count(group) == 0 && tag != ++released)
          released_ids[dim][tag] = released;
        if (!group->name.empty() && group->name != std::to_string(tag))
        {
          if (const auto [first, is_new] = owners.emplace(tag, group->name); !is_new)
            warnings.push_back(message("The mesh's groups ", first->second, " and ", group->name,
                                       " both have the id ", tag,
                                       ", and so count as one. Give them different numbers."));
          names.push_back({dim, tag, group->name});
        }
        if (group->was_zero)
          ids_once_zero.insert(tag);
        for (const Element &element : group->elements)
          if (fits(element) && tag != 0)
            add({element.shape, tag, element.nodes});
      }
    }
  }

  void FileMesh::take_released_ids()
  {
    const auto released = [&](const int dim, const unsigned int tag)
    {
      const auto found = released_ids[dim].find(tag);
      return found != released_ids[dim].end() ? found->second : tag;
    };
    for (int dim = 0; dim < 4; ++dim)
      for (Element &element : elements[dim])
        element.tag = released(dim, element.tag);
    for (CheckedMesh::Name &name : names)
      name.tag = released(name.dim, name.tag);
    released_ids = {};
  }

  std::vector<std::pair<unsigned int, unsigned int>>
  FileMesh::doubled_nodes(const std::vector<unsigned int> &among, const double tolerance) const
  {
    // They are sorted along a slanted direction, in which the nodes of a grid differ.
    std::vector<std::pair<double, unsigned int>> sorted;
    for (const unsigned int node : among)
      if (const auto &[x, y, z] = nodes[node]; std::isfinite(x + y + z))
        sorted.emplace_back(x + 0.6180339 * y + 0.4142135 * z, node);
    std::sort(sorted.begin(), sorted.end());
    std::vector<std::pair<unsigned int, unsigned int>> pairs;
    for (std::size_t k = 0, first = 0; k < sorted.size(); ++k)
    {
      while (sorted[k].first - sorted[first].first > tolerance)
        ++first;
      const auto is_same = [&](const std::pair<double, unsigned int> &other)
      {
        const Place &a = nodes[sorted[k].second];
        const Place &b = nodes[other.second];
        return std::abs(a[0] - b[0]) + std::abs(a[1] - b[1]) + std::abs(a[2] - b[2]) <= tolerance;
      };
      if (const auto *same = std::find_if(&sorted[first], &sorted[k], is_same); same != &sorted[k])
        pairs.emplace_back(sorted[k].second, same->second);
    }
    return pairs;
  }

  int FileMesh::dimension() const
  {
    int highest = 3;
    while (highest > 0 && elements[highest].empty())
      --highest;
    return highest;
  }

  void FileMesh::require_dimension(const int dim) const
  {
    const int found = dimension();
    FRACDEAL_REQUIRE(found > 0, ExcBadInput, "It has no cells.");
    FRACDEAL_REQUIRE(found == dim, ExcBadInput, "Its cells have ", found,
                     found == 1 ? " dimension" : " dimensions", ". Set Dimension = ", found,
                     found < dim ? ", or save the cells of the domain too: Gmsh leaves out those "
                                   "that are in no physical group."
                                 : ".");
  }

  void swap_corner_order(FileMesh::Element &element)
  {
    if (element.shape == Shape::quadrilateral || element.shape == Shape::hexahedron)
    {
      std::swap(element.nodes[2], element.nodes[3]);
      std::swap(element.nodes[6], element.nodes[7]);
    }
  }

  std::string unusable(const std::string &kind)
  {
    return "the program cannot use " + kind +
           ". Mesh the domain with lines, triangles, quadrilaterals, tetrahedra or hexahedra";
  }

  std::string unusable(const std::string &type,
                       const char *wedges,
                       const char *pyramids,
                       const char *polygons,
                       const char *polyhedra)
  {
    const char *kind = is_one_of(type, wedges)      ? "wedges"
                       : is_one_of(type, pyramids)  ? "pyramids"
                       : is_one_of(type, polygons)  ? "polygons"
                       : is_one_of(type, polyhedra) ? "polyhedra"
                                                    : "these elements";
    return unusable(kind + (" (type " + type + ")"));
  }

  bool Numbering::add(const long long number)
  {
    if (find(number) != no_index)
      return false;
    if (number >= 0 && number < 8LL * count + 4096)
    {
      table.resize(std::max<std::size_t>(table.size(), number + 1), no_index);
      table[number] = count++;
    }
    else
      others.emplace(number, count++);
    return true;
  }

  unsigned int Numbering::find(const long long number) const
  {
    if (static_cast<std::size_t>(number) < table.size() && table[number] != no_index)
      return table[number];
    const auto found = others.find(number);
    return found == others.end() ? no_index : found->second;
  }
} // namespace fracdeal::internal::front
