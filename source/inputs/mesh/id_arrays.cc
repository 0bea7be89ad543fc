// Converters keep the ids of materials and boundary parts as arrays of cell data, each under a name
// of its own.

#include "base/require.h"
#include "inputs/mesh/file_mesh.h"
#include "inputs/text.h"

#include <algorithm>
#include <cmath>

namespace fracdeal::internal::front
{
  namespace
  {
    /// 1 for a name that says material or region, 2 for one of a converter's, and else 0.
    int rank_of(const std::string &name)
    {
      std::string plain;
      for (const char letter : folded(name))
        if (is_in_name(letter) && letter != '_')
          plain += letter;
      if (is_one_of(plain, "gmshphysical celltags su2tag nastranref meditref tetgenref ugridref "
                           "netgenindex avsucdmaterial cellentityids"))
        return 2;
      return is_one_of(plain, "material materials materialid materialids matid matids region "
                              "regions regionid regionids subdomains attribute propertyid")
               ? 1
               : 0;
    }

    /// Empty unless all are whole numbers. MED counts its families of cells downwards.
    std::vector<unsigned int> as_ids(const std::vector<double> &numbers, const std::string &name)
    {
      std::vector<unsigned int> ids;
      for (const double number : numbers)
      {
        if (!(std::abs(number) < 2e9) || number != std::floor(number))
          return {};
        ids.push_back(
          static_cast<unsigned int>(name == "cell_tags" ? std::abs(number) : std::max(number, 0.)));
      }
      return ids;
    }

    /// meshio turns sets into one array of their indices, and joins their names with dashes.
    std::vector<std::string> sets_in(const std::string &name, const std::vector<double> &numbers)
    {
      const std::vector<std::string> sets = split(name, '-');
      const auto is_index = [&](const double k)
      { return k >= -1 && k < static_cast<double>(sets.size()) && k == std::floor(k); };
      return sets.size() > 1 && std::all_of(numbers.begin(), numbers.end(), is_index)
               ? sets
               : std::vector<std::string>();
    }
  } // namespace

  bool may_hold_ids(const std::string &array_name)
  {
    return rank_of(array_name) > 0;
  }

  void FileMesh::tag_by_arrays(const int dim)
  {
    for (const int d : {dim, dim - 1})
    {
      if (std::any_of(elements[d].begin(), elements[d].end(),
                      [](const Element &element) { return element.tag != 0; }))
        continue;

      // An array with any other name counts for cells, if it is the only one that can be ids.
      std::multimap<int, std::pair<std::string, std::vector<unsigned int>>, std::greater<>> found;
      for (const auto &[name, by_dimension] : id_arrays)
      {
        std::vector<double> numbers = by_dimension[d];
        const bool has_sets = !sets_in(name, numbers).empty();
        for (double &number : numbers)
          number += has_sets ? 1 : 0;
        const std::vector<unsigned int> ids = as_ids(numbers, name);
        const std::set<unsigned int> distinct(ids.begin(), ids.end());
        const int rank = has_sets ? 1 : rank_of(name);
        if (!ids.empty() && ids.size() == elements[d].size() && *distinct.rbegin() > 0 &&
            (rank > 0 || (d == dim && distinct.size() > 1 && distinct.size() <= 1000)))
          found.emplace(rank, std::pair(name, ids));
      }
      if (found.empty())
        continue;
      const auto &[rank, array] = *found.begin();
      const auto &[name, ids] = array;
      if (rank == 0 && found.size() > 1)
      {
        doubt_of_materials =
          message("Its arrays ", in_quotes(name), " and ", in_quotes(found.rbegin()->second.first),
                  " could each hold them. Call the right one MaterialID.");
        continue;
      }
      if (rank == 0)
        doubt_of_materials =
          "The mesh file names no materials, so their ids are taken from " + in_quotes(name) + ".";

      for (std::size_t k = 0; k < ids.size(); ++k)
        elements[d][k].tag = ids[k];
      const std::vector<std::string> sets = sets_in(name, id_arrays[name][d]);
      for (const unsigned int id : std::set(ids.begin(), ids.end()))
      {
        if (id > 0 && !sets.empty())
          names.push_back({d, id, sets[id - 1]});
        if (d < dim)
          released_ids[d][id] = 0;
      }
    }
    id_arrays.clear();
  }
} // namespace fracdeal::internal::front
