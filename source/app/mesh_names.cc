#include "app/mesh_names.h"

#include "app/text_file.h"
#include "base/require.h"
#include "time/signal.h"

#include <algorithm>
#include <iomanip>
#include <utility>

namespace fracdeal::app
{
  using internal::message;

  namespace
  {
    /// Each character that a name cannot hold becomes _, and one goes before a leading digit.
    std::string in_expressions(const std::string &name)
    {
      const bool has_wide_characters = is_utf8(name);
      std::string result = std::isdigit(static_cast<unsigned char>(name[0])) != 0 ? "_" : "";
      for (const unsigned char letter : name)
        if (!has_wide_characters || (letter & 0xC0) != 0x80)
          result += letter < 128 && std::isalnum(letter) != 0 ? static_cast<char>(letter) : '_';
      return result;
    }

    bool is_free(const std::string &name)
    {
      return !name.empty() && name.size() < 100 && !Expression::is_reserved(name) &&
             !Expression::can_be_hidden(name);
    }

    /// For example "7 (outlet)".
    std::string tag_with_name(const CheckedMesh &mesh, const int dim, const unsigned int tag)
    {
      std::string text = std::to_string(tag);
      for (const CheckedMesh::Name &name : mesh.names)
        if (name.dim == dim && name.tag == tag)
        {
          const std::string spelled = in_expressions(name.text);
          text +=
            " (" +
            (is_free(spelled) ? spelled
                              : in_quotes(name.text) + ", a name that expressions cannot use") +
            ")";
        }
      return text;
    }

    /// Whether an expression tells the two tags apart, at a sample of their places and of the run.
    bool tells_apart(const Expression &data,
                     const CheckedMesh::SharedTags &shared,
                     const double end_time)
    {
      if (!data.uses_label())
        return false;
      std::vector<double> times = data.landmarks();
      for (int k = 0; k <= 64; ++k)
        times.push_back(end_time * internal::golden(k));
      times.push_back(end_time);
      const Expression lower = data.with_label(shared.lower).or_zero();
      const Expression other = data.with_label(shared.other).or_zero();
      for (const Place &place : shared.places)
        for (const double time : times)
          if (time >= 0 && time <= end_time && lower(place, time) != other(place, time))
            return true;
      return false;
    }

    void check_shared_boundary(const Parameters &p, const CheckedMesh::SharedTags &shared)
    {
      const auto require_alike = [&](const bool condition, const char *key)
      {
        FRACDEAL_REQUIRE(condition, ExcBadInput, p.settings.origin(key),
                         ": The boundary face near ", describe(shared.places[0], p.dim),
                         " has the tags ", tag_with_name(*p.mesh, p.dim - 1, shared.lower), " and ",
                         tag_with_name(*p.mesh, p.dim - 1, shared.other),
                         ", which get different conditions. Give both the same, or put the face in "
                         "one group only.");
      };
      require_alike(p.is_dirichlet(shared.lower) == p.is_dirichlet(shared.other),
                    "Boundary/Neumann ids");
      if (p.is_dirichlet(shared.lower))
        return require_alike(!tells_apart(p.dirichlet_value, shared, p.end_time),
                             "Boundary/Dirichlet value");
      require_alike(!tells_apart(p.flux, shared, p.end_time), "Boundary/Neumann flux");
      require_alike(!tells_apart(p.robin, shared, p.end_time), "Boundary/Robin coefficient");
    }

    void check_ids(const Parameters &p)
    {
      const CheckedMesh &mesh = *p.mesh;
      std::string listed;
      internal::BoundaryIds unknown = p.neumann_ids;
      for (const CheckedMesh::Group &group : mesh.boundary_groups)
      {
        listed += listed.size() < 1000 ? ' ' + tag_with_name(mesh, p.dim - 1, group.tag) : "";
        unknown.erase(group.tag);
      }
      FRACDEAL_REQUIRE(unknown.empty(), ExcBadInput, p.settings.origin("Boundary/Neumann ids"),
                       ": No face on the boundary has the id ", *unknown.begin(),
                       ". The mesh has:", listed, ".");

      for (const CheckedMesh::SharedTags &shared : mesh.shared_boundaries)
        check_shared_boundary(p, shared);

      std::vector<Expression> in_cells = {p.capacity, p.reaction, p.source};
      in_cells.insert(in_cells.end(), p.diffusion.begin(), p.diffusion.end());
      in_cells.insert(in_cells.end(), p.space_factors.begin(), p.space_factors.end());
      for (const CheckedMesh::SharedTags &shared : mesh.shared_materials)
        for (const Expression &data : in_cells)
          FRACDEAL_REQUIRE(
            !tells_apart(data, shared, p.end_time), ExcBadInput, data.origin(), ": The cell near ",
            describe(shared.places[0], p.dim), " has the tags ",
            tag_with_name(mesh, p.dim, shared.lower), " and ",
            tag_with_name(mesh, p.dim, shared.other),
            ", which get different values. Give both the same, or put the cell in one group only.");
    }

    /// Why the expressions of a key never meet what has this name. Empty if they do.
    std::string why_idle(const Parameters &p, const std::string &key, const std::string &name)
    {
      const bool on_boundary = key.rfind("Boundary", 0) == 0;
      const int dim = on_boundary ? p.dim - 1 : p.dim;
      const auto tag = static_cast<unsigned int>(p.scope.constants.at(name));
      const std::vector<CheckedMesh::Group> &groups =
        on_boundary ? p.mesh->boundary_groups : p.mesh->material_groups;
      if (std::none_of(p.mesh->names.begin(), p.mesh->names.end(),
                       [&](const CheckedMesh::Name &known)
                       { return known.dim == dim && in_expressions(known.text) == name; }))
        return on_boundary ? "is no part of the boundary." : "is no material.";
      if (std::none_of(groups.begin(), groups.end(),
                       [&](const CheckedMesh::Group &group) { return group.tag == tag; }))
        return message(on_boundary ? "has no face on the boundary, and one inside the domain gets "
                                     "no condition."
                                   : "has no cells.",
                       groups.back().tag == 0
                         ? " Gmsh loses all tags if it saves all elements in its format 2.2."
                         : "");
      if (!on_boundary || p.is_dirichlet(tag) == (key == "Boundary/Dirichlet value"))
        return "";
      return p.is_dirichlet(tag) ? "is not among the Neumann ids, and so takes the Dirichlet value."
                                 : "is among the Neumann ids, and so takes no Dirichlet value.";
    }

    /// Version 1.0 gave the id 0 to some faces that now have their own. A stored file that says
    /// nothing of those ids still means them by 0.
    void keep_meaning_of_zero(Parameters &p)
    {
      const internal::BoundaryIds &once_zero = p.mesh->ids_once_zero;
      if (once_zero.empty() || p.neumann_ids.count(0) == 0 || p.dirichlet_value.uses_label() ||
          p.flux.uses_label() || p.robin.uses_label() ||
          std::any_of(once_zero.begin(), once_zero.end(),
                      [&](const unsigned int id) { return p.neumann_ids.count(id) > 0; }))
        return;
      std::string listed;
      for (const unsigned int id : once_zero)
        listed += ' ' + std::to_string(id);
      p.neumann_ids.insert(once_zero.begin(), once_zero.end());
      if (p.mesh->boundary_groups[0].tag != 0)
        p.neumann_ids.erase(0);
      p.warnings.push_back(
        p.settings.origin("Boundary/Neumann ids") +
        ": As in version 1.0, the id 0 also stands for these ids of the mesh file:" + listed +
        ". Name one of them here, or use 'boundary' in a condition, to keep them apart.");
    }
  } // namespace

  void add_names(Scope &scope, const CheckedMesh &mesh)
  {
    for (const CheckedMesh::Name &name : mesh.names)
    {
      const std::string spelled = in_expressions(name.text);
      if (!is_free(spelled) || scope.ambiguous.count(spelled) > 0)
        continue;
      if (const double known = scope.constants.emplace(spelled, name.tag).first->second;
          known != name.tag)
      {
        scope.ambiguous[spelled] = message("The mesh file has this name for both of the tags ",
                                           known, " and ", name.tag, ". Write the tag instead.");
        scope.constants.erase(spelled);
      }
    }
  }

  internal::BoundaryIds boundaries_called(const CheckedMesh &mesh, const std::string &name)
  {
    internal::BoundaryIds ids;
    bool names_something = false;
    for (const CheckedMesh::Name &known : mesh.names)
      if (known.text == name || in_expressions(known.text) == name)
      {
        names_something = true;
        if (known.dim == mesh.dim - 1)
          ids.insert(known.tag);
      }
    FRACDEAL_REQUIRE(!ids.empty() || !names_something, ExcBadInput, in_quotes(name),
                     " is a name in the mesh file, but not of a part of its boundary.");
    return ids;
  }

  void warn_of_idle_names(Parameters &p, const std::set<std::string> &hidden)
  {
    for (const std::string key :
         {"Equation/Diffusion coefficient", "Equation/Capacity", "Equation/Reaction coefficient",
          "Equation/Velocity", "Equation/Source", "Equation/Nonlinear source",
          "Equation/Source space factors", "Boundary/Dirichlet value", "Boundary/Neumann flux",
          "Boundary/Robin coefficient"})
    {
      const std::string text = p.settings[key];
      if (!mentions(text, "material") && !mentions(text, "boundary"))
        continue;
      for (const auto &constant : p.scope.constants)
        if (const std::string &name = constant.first;
            name != "alpha" && hidden.count(name) == 0 && mentions(text, name))
          if (const std::string cause = why_idle(p, key, name); !cause.empty())
            p.warnings.push_back(
              message(p.settings.origin(key), ": The mesh's ", in_quotes(name), " ", cause));
    }
  }

  void settle_ids(Parameters &p)
  {
    internal::BoundaryIds present;
    for (int id = 0; id < 2 * p.dim && p.mesh_file.empty(); ++id)
      present.insert(id);
    if (p.mesh)
    {
      keep_meaning_of_zero(p);
      check_ids(p);
      for (const CheckedMesh::Face &face : p.mesh->boundary)
        present.insert(face.id);
    }
    const internal::BoundaryIds given = std::exchange(p.neumann_ids, {});
    for (const unsigned int id : present)
      if (given.count(id) > 0)
        p.neumann_ids.insert(id);
      else if (p.is_dirichlet(id))
        p.dirichlet_ids.insert(id);
  }

  std::map<unsigned int, std::string> boundary_names(const CheckedMesh &mesh)
  {
    std::map<unsigned int, std::string> names;
    for (const CheckedMesh::Name &name : mesh.names)
      if (name.dim == mesh.dim - 1)
        names.emplace(name.tag, name.text);
    return names;
  }

  std::string describe_mesh(const Parameters &p)
  {
    const CheckedMesh &mesh = *p.mesh;
    const auto size =
      [](const std::size_t count, const char *thing, const int dim, const double measure)
    {
      const char *const kinds[] = {"", "length", "area", "volume"};
      return message(count, ' ', thing, count == 1 ? "" : "s",
                     dim > 0 ? message(", ", kinds[dim], ' ', std::setprecision(7), measure) : "");
    };
    std::string text = "Mesh: " + size(mesh.n_file_cells, "cell", p.dim, mesh.measure);
    if (mesh.n_cells() != mesh.n_file_cells)
      text += ". Its quadrilaterals are cut in two, since it has triangles too";
    text += '.';
    for (const bool of_cells : {true, false})
    {
      constexpr std::size_t most_lines = 40;
      const int dim = of_cells ? p.dim : p.dim - 1;
      const std::vector<CheckedMesh::Group> &groups =
        of_cells ? mesh.material_groups : mesh.boundary_groups;
      for (std::size_t k = 0; k < std::min(groups.size(), most_lines); ++k)
        text += message("\n  ", of_cells ? "Material " : "Boundary ",
                        tag_with_name(mesh, dim, groups[k].tag), ": ",
                        size(groups[k].count, of_cells ? "cell" : "face", dim, groups[k].measure),
                        of_cells                        ? ""
                        : p.is_dirichlet(groups[k].tag) ? ", Dirichlet"
                                                        : ", Neumann");
      if (groups.size() > most_lines)
        text += message("\n  ... and ", groups.size() - most_lines, " more");
    }
    return text;
  }
} // namespace fracdeal::app
