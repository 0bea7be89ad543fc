#include "app/mesh/file_mesh.h"

#include "base/require.h"

#include <algorithm>
#include <map>

namespace fracdeal::app
{
  namespace
  {
    /// 0 if there is none.
    unsigned int number_at_end(const std::string &name)
    {
      const std::string digits = name.substr(name.find_last_not_of("0123456789") + 1);
      return digits.empty() || digits.size() > 9 ? 0 : std::stoul(digits);
    }
  } // namespace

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
      for (auto &[group, tag] : tags)
        if (!tag && taken.insert(number_at_end(group->name)).second)
          tag = number_at_end(group->name);

      std::map<unsigned int, std::string> owners;
      unsigned int highest = *taken.rbegin();
      for (const auto &[group, wanted] : tags)
      {
        const unsigned int tag = wanted ? *wanted : ++highest;
        if (!group->name.empty() && group->name != std::to_string(tag))
        {
          if (const auto [first, is_new] = owners.emplace(tag, group->name); !is_new)
            warnings.push_back(internal::message(
              "The mesh's groups ", first->second, " and ", group->name, " both have the id ", tag,
              ", and so count as one. Give them different numbers."));
          names.push_back({dim, tag, group->name});
        }
        for (const Element &element : group->elements)
          if (fits(element) && tag != 0)
            add({element.shape, tag, element.nodes});
      }
    }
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
} // namespace fracdeal::app
