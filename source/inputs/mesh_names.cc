#include "inputs/mesh_names.h"

#include "time/signals/signal.h"

#include <algorithm>
#include <iomanip>
#include <utility>

namespace fracdeal::internal::front
{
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
      return !name.empty() && name.size() < 100 && !is_reserved(name) && !can_be_hidden(name);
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

    /// The start of a message about cells or faces of a dimension.
    std::string
    has_both(const CheckedMesh &mesh, const int dim, const CheckedMesh::SharedTags &shared)
    {
      return message(dim == mesh.dim ? ": The cell near " : ": The boundary face near ",
                     describe(shared.places[0], mesh.dim), " has the tags ",
                     tag_with_name(mesh, dim, shared.lower), " and ",
                     tag_with_name(mesh, dim, shared.other), ", which get different ");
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
        times.push_back(end_time * golden(k));
      times.push_back(end_time);
      const Expression lower = data.with_label(shared.lower).or_zero();
      const Expression other = data.with_label(shared.other).or_zero();
      for (const Place &place : shared.places)
        for (const double time : times)
          if (time >= 0 && time <= end_time && lower(place, time) != other(place, time))
            return true;
      return false;
    }

    /// The numbers that an expression tests `material` or `boundary` to be equal to.
    std::set<double> ids_compared_in(const Expression &data)
    {
      const std::vector<Formula::Part> &parts = data.formula().parts;
      std::set<double> ids;
      for (const Formula::Part &part : parts)
        for (std::size_t a = 0;
             a < 2 && (part.is(Operation::equal) || part.is(Operation::not_equal)); ++a)
          if (const Formula::Part &label = parts[part.arguments[a]],
              &id = parts[part.arguments[1 - a]];
              label.kind == Formula::Part::Kind::variable && label.variable == label_variable &&
              id.kind == Formula::Part::Kind::number)
            ids.insert(id.number);
      return ids;
    }

    bool has_tag(const std::vector<CheckedMesh::Group> &groups, const double tag)
    {
      return std::any_of(groups.begin(), groups.end(),
                         [&](const CheckedMesh::Group &group) { return group.tag == tag; });
    }

    /// As " 7 (outlet) 8".
    std::string list_of(const CheckedMesh &mesh, const int dim)
    {
      std::string listed;
      for (const CheckedMesh::Group &group :
           dim == mesh.dim ? mesh.material_groups : mesh.boundary_groups)
        listed += listed.size() < 1000 ? ' ' + tag_with_name(mesh, dim, group.tag) : "";
      return listed;
    }

    constexpr const char *lost_by_gmsh =
      " Gmsh loses all tags if it saves all elements in its format 2.2.";

    /// Where an expression is evaluated.
    enum class Region
    {
      cells,
      dirichlet,
      neumann
    };

    /// Why an expression never meets what has this tag. Empty if it does.
    std::string why_idle(const CheckedMesh &mesh,
                         const unsigned int tag,
                         const Region region,
                         const bool is_neumann)
    {
      if (region == Region::cells)
        return "";
      if (!has_tag(mesh.boundary_groups, tag))
        return message("has no face on the boundary, and one inside the domain gets no condition.",
                       mesh.boundary_groups.back().tag == 0 ? lost_by_gmsh : "");
      if (is_neumann == (region == Region::neumann))
        return "";
      return is_neumann ? "is among the Neumann ids, and so takes no Dirichlet value."
                        : "is not among the Neumann ids, and so takes the Dirichlet value.";
    }

    void warn_of_idle_names(Parameters &p, const std::string &key, const Region region)
    {
      const CheckedMesh &mesh = *p.mesh;
      const std::string expression = p.keys[key];
      if (!mentions(expression, "material") && !mentions(expression, "boundary"))
        return;
      std::map<std::string, std::string> causes;
      for (const CheckedMesh::Name &name : mesh.names)
      {
        const std::string spelled = in_expressions(name.text);
        if (!is_free(spelled) || name.is_union || p.own_constants.count(spelled) > 0 ||
            !mentions(expression, spelled))
          continue;
        if (name.dim == (region == Region::cells ? mesh.dim : mesh.dim - 1))
          causes[spelled] = why_idle(mesh, name.tag, region, p.neumann_ids.count(name.tag) > 0);
        else
          causes.emplace(spelled, region == Region::cells ? "is no material."
                                                          : "is no part of the boundary.");
      }
      for (const auto &[name, cause] : causes)
        if (!cause.empty())
          p.warnings.push_back(
            message(p.keys.origin(key), ": The mesh's ", in_quotes(name), " ", cause));
    }

    /// Earlier releases gave the id 0 to some faces that now have their own. A file that says
    /// nothing of those ids may still mean them by 0.
    void check_zero(const Parameters &p)
    {
      std::string listed;
      bool knows_them =
        p.dirichlet_value.uses_label() || p.flux.uses_label() || p.given().robin.uses_label();
      for (const unsigned int id : p.mesh->ids_once_zero)
      {
        listed += ' ' + std::to_string(id);
        knows_them = knows_them || p.neumann_ids.count(id) > 0;
      }
      p.at("Boundary/Neumann ids")
        .require(
          listed.empty() || knows_them || p.neumann_ids.count(0) == 0,
          "In an earlier release the id 0 also stood for these ids of the mesh file:", listed,
          ". List those that are Neumann too. If none is, add '+ 0 * boundary' to the "
          "Neumann flux.");
    }

    void check_boundary(Parameters &p)
    {
      const CheckedMesh &mesh = *p.mesh;
      const std::string origin_of_ids = p.keys.origin("Boundary/Neumann ids");
      const auto no_face_has = [&](const auto id)
      {
        return message(": No face on the boundary has the id ", id,
                       ". The mesh has:", list_of(mesh, mesh.dim - 1), ".");
      };
      for (const unsigned int id : p.neumann_ids)
        FRACDEAL_REQUIRE(has_tag(mesh.boundary_groups, id), ExcBadInput, origin_of_ids,
                         no_face_has(id));

      // An id with a name has had its warning.
      for (const Expression &data : {p.dirichlet_value, p.flux, p.given().robin})
        for (const double id : ids_compared_in(data))
          if (!has_tag(mesh.boundary_groups, id) &&
              std::none_of(mesh.names.begin(), mesh.names.end(),
                           [&](const CheckedMesh::Name &name)
                           { return name.tag == id && name.dim == mesh.dim - 1; }))
            p.warnings.push_back(data.origin() + no_face_has(id));

      for (const CheckedMesh::SharedTags &shared : mesh.shared_boundaries)
      {
        const auto require_alike = [&](const bool condition, const std::string &origin)
        {
          FRACDEAL_REQUIRE(condition, ExcBadInput, origin, has_both(mesh, mesh.dim - 1, shared),
                           "conditions. Give both the same, or put the face in one group only.");
        };
        const bool is_neumann = p.neumann_ids.count(shared.lower) > 0;
        require_alike(is_neumann == (p.neumann_ids.count(shared.other) > 0), origin_of_ids);
        for (const Expression &data :
             is_neumann ? std::vector{p.flux, p.given().robin} : std::vector{p.dirichlet_value})
          require_alike(!tells_apart(data, shared, p.end_time), data.origin());
      }
    }
  } // namespace

  void add_names(Scope &scope, const CheckedMesh &mesh)
  {
    for (const CheckedMesh::Name &name : mesh.names)
    {
      const std::string spelled = in_expressions(name.text);
      if (!is_free(spelled) || scope.ambiguous.count(spelled) > 0)
        continue;
      if (name.is_union)
        scope.unions[spelled].insert(name.tag);
      else if (const double known = scope.constants.emplace(spelled, name.tag).first->second;
               known != name.tag)
      {
        scope.ambiguous[spelled] = message("The mesh file has this name for both of the tags ",
                                           known, " and ", name.tag, ". Write the tag instead.");
        scope.constants.erase(spelled);
      }
    }
  }

  BoundaryIds boundaries_called(const CheckedMesh &mesh, const Value &name)
  {
    BoundaryIds ids;
    bool names_something = false;
    for (const CheckedMesh::Name &known : mesh.names)
      if (known.text == name.text || in_expressions(known.text) == name.text)
      {
        names_something = true;
        if (known.dim == mesh.dim - 1)
          ids.insert(known.tag);
      }
    name.require(!ids.empty() || !names_something, in_quotes(name.text),
                 " is a name in the mesh file, but not of a part of its boundary.");
    return ids;
  }

  void check_against_mesh(Parameters &p)
  {
    for (const std::string &warning : p.mesh->warnings)
      p.warnings.push_back(p.keys.origin("Domain/Mesh file") + ": " + warning);
    for (const std::string key :
         {"Diffusion coefficient", "Capacity", "Reaction coefficient", "Velocity", "Source",
          "Nonlinear source", "Source space factors", "Fractional order", "Order weights",
          "Memory kernel", "Cross diffusion", "Dispersivity", "Drift", "Initial value",
          "Initial rate", "Immobile initial value"})
      warn_of_idle_names(p, "Equation/" + key, Region::cells);
    warn_of_idle_names(p, "Boundary/Dirichlet value", Region::dirichlet);
    warn_of_idle_names(p, "Boundary/Neumann flux", Region::neumann);
    warn_of_idle_names(p, "Boundary/Robin coefficient", Region::neumann);
    check_zero(p);
    check_boundary(p);
    for (const Expression &data :
         joined<Expression>({p.sources(), p.coefficients(), p.initial_data()}))
      for (const CheckedMesh::SharedTags &shared : p.mesh->shared_materials)
        FRACDEAL_REQUIRE(!tells_apart(data, shared, p.end_time), ExcBadInput, data.origin(),
                         has_both(*p.mesh, p.dim, shared),
                         "values. Give both the same, or put the cell in one group only.");
  }

  void check_materials(Parameters &p)
  {
    bool is_warned = false;
    for (const Expression &data : joined<Expression>({p.in_cells(), p.initial_data()}))
    {
      const std::set<double> ids = ids_compared_in(data);
      for (const double id : ids)
        FRACDEAL_REQUIRE(p.mesh || id == 0, ExcBadInput, data.origin(),
                         ": No cell has the material ", id,
                         ", since a box has no materials. Give its layers by x, y and z.");
      if (!data.uses_label() || !p.mesh)
        continue;
      const CheckedMesh &mesh = *p.mesh;
      const std::string &doubt = mesh.doubt_of_materials;
      FRACDEAL_REQUIRE(mesh.material_groups.back().tag > 0, ExcBadInput, data.origin(),
                       ": It uses material, but the mesh file has no materials.",
                       !doubt.empty()       ? ' ' + doubt
                       : mesh.names.empty() ? ""
                                            : lost_by_gmsh);
      for (const double id : ids)
        FRACDEAL_REQUIRE(has_tag(mesh.material_groups, id), ExcBadInput, data.origin(),
                         ": No cell has the material ", id,
                         ". The mesh has:", list_of(mesh, mesh.dim), ".",
                         doubt.empty() ? "" : ' ' + doubt);
      if (!doubt.empty() && !std::exchange(is_warned, true))
        p.warnings.push_back(data.origin() + ": " + doubt);
    }
  }

  std::map<unsigned int, std::string> boundary_names(const CheckedMesh &mesh)
  {
    std::map<unsigned int, std::string> names;
    for (const CheckedMesh::Name &name : mesh.names)
      if (name.dim == mesh.dim - 1)
        names.emplace(name.tag, name.text);
    return names;
  }

  std::string describe_mesh(const CheckedMesh &mesh, const BoundaryIds &neumann_ids)
  {
    const auto size =
      [](const std::size_t count, const char *thing, const int dim, const double measure)
    {
      const char *const kinds[] = {"", "length", "area", "volume"};
      return message(count, ' ', thing, count == 1 ? "" : "s",
                     dim > 0 ? message(", ", kinds[dim], ' ', std::setprecision(7), measure) : "");
    };
    std::string text = "Mesh: " + size(mesh.n_file_cells, "cell", mesh.dim, mesh.measure);
    if (mesh.n_cells() != mesh.n_file_cells)
      text += ". Its quadrilaterals are cut in two, since it has triangles too";
    text += '.';
    for (const bool of_cells : {true, false})
    {
      constexpr std::size_t most_lines = 40;
      const int dim = of_cells ? mesh.dim : mesh.dim - 1;
      const std::vector<CheckedMesh::Group> &groups =
        of_cells ? mesh.material_groups : mesh.boundary_groups;
      for (std::size_t k = 0; k < std::min(groups.size(), most_lines); ++k)
        text += message("\n  ", of_cells ? "Material " : "Boundary ",
                        tag_with_name(mesh, dim, groups[k].tag), ": ",
                        size(groups[k].count, of_cells ? "cell" : "face", dim, groups[k].measure),
                        of_cells                                ? ""
                        : neumann_ids.count(groups[k].tag) == 0 ? ", Dirichlet"
                                                                : ", Neumann");
      if (groups.size() > most_lines)
        text += message("\n  ... and ", groups.size() - most_lines, " more");
    }
    return text;
  }
} // namespace fracdeal::internal::front
