// Converters keep the ids of materials and boundary parts as arrays of cell data, each under a name
// of its own.

#include "base/extent.h"
#include "inputs/mesh/file_mesh.h"
#include "inputs/text.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace fracdeal::internal::front
{
  namespace
  {
    /// By how surely an array holds the ids.
    enum class Rank
    {
      unknown,
      sets,
      region,
      converter,
      material
    };

    Rank rank_of(const std::string &name)
    {
      std::string plain;
      for (const char letter : folded(name))
        if (is_in_name(letter) && letter != '_')
          plain += letter;
      if (is_one_of(plain, "gmshphysical celltags su2tag nastranref meditref tetgenref ugridref "
                           "netgenindex avsucdmaterial cellentityids"))
        return Rank::converter;
      for (const char *ending : {"s", "id"})
        if (const std::size_t n = std::strlen(ending);
            plain.size() > n && plain.substr(plain.size() - n) == ending)
          plain.resize(plain.size() - n);
      return is_one_of(plain, "material mat")                                     ? Rank::material
             : is_one_of(plain, "region subdomain attribute property zone layer") ? Rank::region
                                                                                  : Rank::unknown;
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

    /// meshio turns sets into one array of their indices, or -1. It joins their names with the
    /// first of a few marks that none of them has.
    std::vector<std::string> sets_in(const std::string &name, const std::vector<double> &numbers)
    {
      const auto [least, largest] = Extent::of(numbers.data(), numbers.size());
      const auto starts_as_name = [](const std::string &set)
      { return !set.empty() && !as_digits(set.substr(0, 1)); };
      for (const char mark : std::string_view("-_#+/"))
      {
        std::vector<std::string> sets = split(name, mark);
        if (least >= -1 && largest >= 0 && largest < static_cast<double>(sets.size()) &&
            (sets.size() > 1 || least < 0) && std::all_of(sets.begin(), sets.end(), starts_as_name))
          return sets;
        if (sets.size() < 2)
          break;
      }
      return {};
    }

    /// An array that can be the ids of the elements of one dimension.
    struct Candidate
    {
      Candidate(const std::string &name, const std::vector<double> &numbers)
        : name(name)
        , rank(rank_of(name))
        , sets(rank == Rank::unknown ? sets_in(name, numbers) : std::vector<std::string>())
        , ids(as_ids(numbers, name))
      {
        rank = sets.empty() ? rank : Rank::sets;
        for (std::size_t k = 0; k < ids.size() && !sets.empty(); ++k)
          ids[k] = static_cast<unsigned int>(numbers[k] + 1);
        distinct.insert(ids.begin(), ids.end());
      }

      /// One that tells elements apart comes first.
      bool operator<(const Candidate &other) const
      {
        return std::pair(distinct.size() > 1, rank) >
               std::pair(other.distinct.size() > 1, other.rank);
      }

      std::string name;
      Rank rank;
      std::vector<std::string> sets;

      /// Of sets: their index from 1.
      std::vector<unsigned int> ids;
      std::set<unsigned int> distinct;
    };

    /// The likeliest first. An array with an unknown name counts only for cells, and if no name
    /// says more.
    std::vector<Candidate> candidates_in(const FileMesh &mesh, const int dim, const bool of_cells)
    {
      std::vector<Candidate> found;
      bool has_materials = false;
      for (const auto &[name, by_dimension] : mesh.id_arrays)
      {
        Candidate array(name, by_dimension[dim]);
        if (array.ids.empty() || array.ids.size() != mesh.elements[dim].size())
          continue;
        has_materials = has_materials || array.rank == Rank::material;
        const std::size_t n = array.distinct.size();
        if (*array.distinct.rbegin() > 0 &&
            (array.rank > Rank::unknown || (of_cells && n > 1 && n <= 1000)))
          found.push_back(std::move(array));
      }
      const bool has_known = has_materials || std::any_of(found.begin(), found.end(),
                                                          [](const Candidate &array)
                                                          { return array.rank > Rank::sets; });
      found.erase(std::remove_if(found.begin(), found.end(),
                                 [&](const Candidate &array)
                                 { return has_known && array.rank <= Rank::sets; }),
                  found.end());
      std::stable_sort(found.begin(), found.end());
      return found;
    }

    void take_ids(FileMesh &mesh, const int dim, const Candidate &array)
    {
      std::vector<FileMesh::Group> groups;
      for (const std::string &name : array.sets)
        groups.push_back({name, {}, {}});
      for (std::size_t k = 0; k < array.ids.size(); ++k)
        if (groups.empty())
          mesh.elements[dim][k].tag = array.ids[k];
        else if (array.ids[k] > 0)
          groups[array.ids[k] - 1].elements.push_back(mesh.elements[dim][k]);
      mesh.add_groups(groups);
    }
  } // namespace

  bool may_hold_ids(const std::string &array_name)
  {
    return rank_of(array_name) != Rank::unknown;
  }

  void FileMesh::tag_by_arrays(const int dim)
  {
    for (const int d : {dim, dim - 1})
    {
      if (std::any_of(elements[d].begin(), elements[d].end(),
                      [](const Element &element) { return element.tag != 0; }))
        continue;
      const std::vector<Candidate> found = candidates_in(*this, d, d == dim);
      if (found.empty())
        continue;
      const Candidate &best = found[0];
      const auto rival = std::find_if(
        found.begin(), found.end(), [&](const Candidate &other) { return other.ids != best.ids; });
      if (rival != found.end() && best.rank == Rank::unknown)
      {
        doubt_of_materials = "Its arrays " + in_quotes(best.name) + " and " +
                             in_quotes(rival->name) +
                             " could each hold them. Call the right one MaterialID.";
        continue;
      }
      if (d == dim && (rival != found.end() || best.rank <= Rank::sets))
        doubt_of_materials =
          "The mesh's materials are taken from " +
          (best.sets.empty() ? "" : std::string("the sets in ")) + in_quotes(best.name) +
          (rival != found.end() ? ", and not from " + in_quotes(rival->name) + "." : ".");

      take_ids(*this, d, best);
      for (std::size_t k = 0; k < elements[d].size() && d < dim; ++k)
        released_ids[d][elements[d][k].tag] = 0;
    }
    id_arrays.clear();
  }
} // namespace fracdeal::internal::front
