// The mesh in an input file of Abaqus or CalculiX. Cards about physics and output are ignored.

#include "inputs/mesh/abaqus_deck.h"
#include "inputs/mesh/abaqus_surface.h"
#include "inputs/mesh/cells.h"

namespace fracdeal::internal::front
{
  using namespace cells;

  namespace
  {
    using Card = AbaqusDeck::Card;
    using Line = AbaqusDeck::Line;
    using Cards = std::vector<const Card *>;

    /// Indices of elements.
    using Members = std::vector<unsigned int>;

    /// What can give an element its tag. The first kind that lists the element does.
    enum class Kind
    {
      section,
      set,
      block,
      helper
    };

    struct Set
    {
      std::string name;
      Kind kind;
      Members members;
    };

    /// An instance, or the file outside all of them. Each has its own numbers and names.
    struct Scope
    {
      Numbering nodes;
      Numbering elements;
      unsigned int first_node = 0;
      unsigned int first_element = 0;
      std::vector<long long> element_numbers;
      std::map<std::string, Set *> sets;
      std::map<std::string, AbaqusSurface> surfaces;
    };

    /// All digits of a name, as one number.
    std::optional<unsigned int> digits_of(std::string name)
    {
      name.erase(
        std::remove_if(name.begin(), name.end(), [](const char c) { return c < '0' || c > '9'; }),
        name.end());
      return as_digits(name);
    }

    /// meshio writes as sets what Gmsh knows of the geometry too.
    bool is_gmsh_bookkeeping(const std::string &name)
    {
      return name.find("gmsh:") != std::string::npos &&
             name.find("gmsh:physical") == std::string::npos;
    }

    /// The face S1 has the number 0.
    FileMesh::Element face_of(FileMesh::Element element, const std::size_t number)
    {
      swap_corner_order(element);
      const Faces &faces = faces_of(element.shape);
      FileMesh::Element face = {
        shape_with(dimension_of(element.shape) - 1, faces.n_vertices), 0, {}};
      for (unsigned int v = 0; v < faces.n_vertices; ++v)
        face.nodes[v] = element.nodes[faces.vertices[number][v]];
      return face;
    }

    class AbaqusReader
    {
    public:
      explicit AbaqusReader(const int dim)
        : dim(dim)
      {
      }

      FileMesh read(const AbaqusDeck &deck)
      {
        std::map<std::string, Cards> parts;
        std::deque<Cards> instances;
        Cards outside;
        Cards *current = &outside;
        for (const Card &card : deck.cards)
        {
          card.head.here().require(
            !is_one_of(
              card.keyword,
              "NGEN NFILL NCOPY NMAP ELGEN ELCOPY IMPORT PARAMETER SYMMETRICMODELGENERATION") &&
              (card.keyword != "SYSTEM" || card.data.empty()),
            "the program does not carry out *", card.keyword,
            ". Write the file again from Abaqus/CAE, which lists each node and element");
          for (std::size_t k = 0; k < card.data.size() && card.keyword == "HEADING"; ++k)
            is_from_meshio |= starts_with(card.data[k].text, "written by meshio");
          if (card.keyword == "PART")
            current = &parts[upper_case(card.get("NAME"))];
          else if (card.keyword == "INSTANCE")
            current = &instances.emplace_back();
          else if (is_one_of(card.keyword, "ENDPART ENDINSTANCE"))
            current = &outside;
          current->push_back(&card);
        }
        if (current != &outside)
          mesh.warnings.emplace_back(
            "The mesh file ends within a part or an instance. Is it complete?");

        std::set<std::string> placed;
        for (Cards &cards : instances)
        {
          const Card &instance = *cards[0];
          const std::string part = upper_case(instance.get("PART"));
          const std::string name = upper_case(instance.get("NAME"));
          instance.head.here().require(parts.count(part) > 0, "there is no part ",
                                       in_quotes(instance.get("PART")));
          instance.head.here().require(scopes.count(name) == 0, "two instances have this name");
          placed.insert(part);
          cards.insert(cards.begin(), parts[part].begin(), parts[part].end());
          read_scope(cards, scopes[name]);
          move(instance, scopes[name].first_node);
        }
        for (const auto &[name, cards] : parts)
          if (instances.empty())
            read_scope(cards, scopes[name]);
          else if (placed.count(name) == 0)
            mesh.warnings.push_back("The mesh's part " + in_quotes(cards[0]->get("NAME")) +
                                    " has no instance, and is left out.");
        Scope top;
        read_scope(outside, top);
        return finish();
      }

    private:
      void read_scope(const Cards &cards, Scope &scope)
      {
        scope.first_node = mesh.nodes.size();
        scope.first_element = elements.size();
        for (const Card *card : cards)
          if (card->keyword == "NODE")
            read_nodes(*card, scope);
        for (const Card *card : cards)
          if (card->keyword == "ELEMENT")
            read_elements(*card, scope);
        for (const Card *card : cards)
          if (card->keyword == "ELSET" && !is_gmsh_bookkeeping(card->get("ELSET")))
            read_set(*card, scope);
        for (const Card *card : cards)
          if (card->keyword == "SURFACE" &&
              is_one_of(upper_case("=" + card->get("TYPE")), "= =ELEMENT"))
            card->has("COMBINE") ? combine_surfaces(*card, scope) : read_surface(*card, scope);
          else if (card->keyword.find("SECTION") != std::string::npos && card->has("MATERIAL"))
            read_section(*card, scope);
      }

      /// What is left out is zero.
      Place place_at(const Scanner &in, const std::size_t first) const
      {
        Place place = {};
        for (std::size_t d = 0; d < 3 && first + d < fields.size(); ++d)
          place[d] = fields[first + d].empty() ? 0 : in.real(fields[first + d]);
        return place;
      }

      void read_nodes(const Card &card, Scope &scope)
      {
        card.head.here().require(!card.has("SYSTEM") || upper_case(card.get("SYSTEM")) == "R",
                                 "the program reads only rectangular coordinates");
        for (const Line &line : card.data)
        {
          const Scanner &in = line.here();
          line.split(fields);
          in.define(scope.nodes, in.integer(fields[0]), "node");
          mesh.nodes.push_back(place_at(in, 1));
        }
      }

      void read_elements(const Card &card, Scope &scope)
      {
        const auto [shape, n_nodes] = abaqus_type(card, dim);
        if (shape == Shape::point)
          left_out = upper_case(card.get("TYPE"));
        mesh.has_higher_order |= n_nodes > n_corners(shape) && shape != Shape::point;
        has_only_cubes &= n_corners(shape) == 1U << dim && dimension_of(shape) == dim;
        // meshio calls any quadrilateral CAX4P.
        is_axisymmetric |=
          upper_case(card.get("TYPE")).find("AX") != std::string::npos && !is_from_meshio;
        Set *block =
          card.has("ELSET") ? &set_named(card.get("ELSET"), Kind::block, scope) : nullptr;
        std::vector<long long> numbers;
        for (const Line &line : card.data)
        {
          const Scanner &in = line.here();
          line.split(fields);
          for (const std::string_view field : fields)
            numbers.push_back(in.integer(field));
          if (numbers.size() <= n_nodes && line.text.back() == ',' && &line != &card.data.back())
            continue;
          // A beam may have one more node, which orients it.
          in.require(numbers.size() == 1 + n_nodes ||
                       (shape == Shape::line && numbers.size() == 2 + n_nodes),
                     "this element needs ", n_nodes, " nodes, but has ", numbers.size() - 1);
          in.define(scope.elements, numbers[0], "element");
          scope.element_numbers.push_back(numbers[0]);
          if (block != nullptr)
            block->members.push_back(elements.size());
          if (shape == Shape::line && !is_from_meshio)
            numbers[2] = numbers[n_nodes];
          FileMesh::Element &element = elements.emplace_back();
          element.shape = shape;
          for (unsigned int v = 0; v < n_corners(shape) && shape != Shape::point; ++v)
            element.nodes[v] = scope.first_node + in.find(scope.nodes, numbers[1 + v], "node");
          numbers.clear();
        }
      }

      /// A translation, and then a rotation about the line through two points, in degrees.
      void move(const Card &instance, const std::size_t first_node)
      {
        for (std::size_t k = 0; k < instance.data.size(); ++k)
        {
          const Scanner &in = instance.data[k].here();
          instance.data[k].split(fields);
          in.require(k == 0 ? fields.size() <= 3 : k == 1 && fields.size() == 7,
                     "an instance takes a line with a translation, and one with the 7 numbers of a "
                     "rotation");
          const Place point = place_at(in, 0);
          const double angle = k == 0 ? 0 : in.real(fields[6]) * M_PI / 180;
          Place axis = angle == 0 ? Place{0, 0, 1} : place_at(in, 3) - point;
          in.require(norm(axis) > 0, "the axis of the rotation has no length");
          axis = 1 / norm(axis) * axis;
          for (std::size_t n = first_node; n < mesh.nodes.size(); ++n)
          {
            Place &node = mesh.nodes[n];
            const Place across = cross(axis, node - point);
            node = node + (k == 0 ? point
                                  : std::sin(angle) * across +
                                      (1 - std::cos(angle)) * cross(axis, across));
          }
        }
      }

      Set &set_named(const std::string &name, const Kind kind, Scope &scope)
      {
        Set *&set = scope.sets[upper_case(name)];
        return *(set = set != nullptr ? set : &sets.emplace_back(Set{name, kind, {}}));
      }

      /// Outside the instances, a number means an element of the only one.
      Scope &owner_of_numbers(Scope &scope)
      {
        return scope.elements.size() == 0 && scopes.size() == 1 ? scopes.begin()->second : scope;
      }

      /// The set that a field names, maybe as INSTANCE.NAME, or one with the element of that
      /// number.
      Set &find(const std::string_view field, Scope &scope, const Scanner &in)
      {
        std::string name = replaced(upper_case(field), "\"", "");
        if (scope.sets.count(name) > 0)
          return *scope.sets[name];
        Scope *owner = &owner_of_numbers(scope);
        if (const std::size_t dot = name.find('.');
            dot != std::string::npos && scopes.count(name.substr(0, dot)) > 0)
        {
          owner = &scopes[name.substr(0, dot)];
          name.erase(0, dot + 1);
        }
        if (owner->sets.count(name) > 0)
          return *owner->sets[name];
        if (!Scanner::as_number(name))
          in.fail("there is no element set " + in_quotes(name));
        single.members.assign(1, owner->first_element +
                                   in.find(owner->elements, in.integer(name), "element"));
        return single;
      }

      void read_set(const Card &card, Scope &scope)
      {
        const std::string instance = upper_case(card.get("INSTANCE"));
        card.head.here().require(instance.empty() || scopes.count(instance) > 0,
                                 "there is no instance ", in_quotes(instance));
        Scope &owner = instance.empty() ? scope : scopes[instance];
        Members members;
        for (const Line &line : card.data)
        {
          const Scanner &in = line.here();
          line.split(fields);
          if (card.has("GENERATE"))
            generate(members, owner_of_numbers(owner), in);
          else
            for (const std::string_view field : fields)
              if (!field.empty())
                append(members, find(field, owner, in).members);
        }
        append(set_named(card.get("ELSET"), card.has("INTERNAL") ? Kind::helper : Kind::set, scope)
                 .members,
               members);
      }

      /// The range may have gaps, and be far larger than the mesh.
      void generate(Members &members, const Scope &scope, const Scanner &in) const
      {
        in.require(fields.size() >= 2, "GENERATE needs the first and the last element");
        const long long first = in.integer(fields[0]);
        const long long last = in.integer(fields[1]);
        const long long step = fields.size() > 2 ? in.integer(fields[2]) : 1;
        in.require(first <= last && step > 0, "this range is empty");
        const std::vector<long long> &numbers = scope.element_numbers;
        const std::size_t n = (last - first) / step + 1;
        for (std::size_t k = 0; k < std::min(n, numbers.size()); ++k)
        {
          const long long number =
            n <= numbers.size() ? first + static_cast<long long>(k) * step : numbers[k];
          const unsigned int index = scope.elements.find(number);
          if (index != no_index && number >= first && number <= last &&
              (number - first) % step == 0)
            members.push_back(scope.first_element + index);
        }
      }

      static void drop_repeats(Members &members)
      {
        std::sort(members.begin(), members.end());
        members.erase(std::unique(members.begin(), members.end()), members.end());
      }

      /// Sets of sets would otherwise grow without a limit.
      void append(Members &members, const Members &more) const
      {
        members.insert(members.end(), more.begin(), more.end());
        if (members.size() > 2 * elements.size())
          drop_repeats(members);
      }

      void read_surface(const Card &card, Scope &scope)
      {
        card.head.here().require(!card.has("CROP"),
                                 "the program does not crop surfaces. List their faces");
        FileMesh::Group &group = surface_named(card.get("NAME"));
        group.was_zero = !group.fixed_tag && has_only_cubes;
        const std::size_t first = group.elements.size();
        for (const Line &line : card.data)
        {
          const Scanner &in = line.here();
          line.split(fields);
          Set &set = find(fields[0], scope, in);
          // A set that only serves to list faces is no material.
          set.kind = set.kind == Kind::set && fields.size() > 1 ? Kind::helper : set.kind;
          const std::size_t face =
            fields.size() > 1 ? digits_of(std::string(fields[1])).value_or(0) : 0;
          for (const unsigned int member : set.members)
          {
            const FileMesh::Element &element = elements[member];
            const unsigned int n_faces = faces_of(element.shape).count;
            in.require(face <= n_faces, "this element has no face ", face);
            if (element.shape == Shape::point)
              continue;
            if (dimension_of(element.shape) < dim)
              group.elements.push_back(element);
            else
              for (unsigned int f = 0; f < n_faces; ++f)
                if (f + 1 == face || fields.size() == 1)
                  group.elements.push_back(face_of(element, f));
          }
        }
        AbaqusSurface &surface = scope.surfaces[upper_case(group.name)];
        surface.parts.insert(group.name);
        for (std::size_t k = first; k < group.elements.size(); ++k)
          surface.add(group.elements[k]);
      }

      FileMesh::Group &surface_named(const std::string &name)
      {
        FileMesh::Group &group = groups[group_named(name)];
        group.fixed_tag = digits_of(group.name);
        return group;
      }

      /// The one that a field names, maybe as INSTANCE.NAME.
      const AbaqusSurface &
      find_surface(const std::string_view field, Scope &scope, const Scanner &in)
      {
        const std::string name = replaced(upper_case(field), "\"", "");
        if (scope.surfaces.count(name) > 0)
          return scope.surfaces[name];
        const std::size_t dot = name.find('.');
        const auto owner = scopes.find(name.substr(0, dot));
        in.require(owner != scopes.end() && owner->second.surfaces.count(name.substr(dot + 1)) > 0,
                   "there is no surface of elements ", in_quotes(name));
        return owner->second.surfaces[name.substr(dot + 1)];
      }

      /// A union is only a name for its parts, so that a face still has one id.
      void combine_surfaces(const Card &card, Scope &scope)
      {
        const std::string way = upper_case(card.get("COMBINE"));
        card.head.here().require(is_one_of(way, "UNION INTERSECTION DIFFERENCE"),
                                 "surfaces cannot be combined by ", in_quotes(way));
        std::optional<AbaqusSurface> result;
        for (const Line &line : card.data)
        {
          line.split(fields);
          for (const std::string_view field : fields)
          {
            const AbaqusSurface &next = find_surface(field, scope, line.here());
            if (result)
              result->combine(way, next);
            else
              result = next;
          }
        }
        card.head.here().require(result.has_value(), "there are no surfaces to combine");
        const std::string name = card.get("NAME");
        if (way == "UNION")
          unions[name] = result->parts;
        else
        {
          result->parts = {name};
          for (const auto &[key, face] : result->faces)
            surface_named(name).elements.push_back(face);
        }
        scope.surfaces[upper_case(name)] = *result;
      }

      void read_section(const Card &card, Scope &scope)
      {
        // Cubit's blocks EB1, EB2, ... differ, even though it gives them all one material.
        const Set &set = find(card.get("ELSET"), scope, card.head.here());
        const bool is_block =
          starts_with(set.name, "EB") && digits_of(set.name) && !digits_of(card.get("MATERIAL"));
        sets.push_back({is_block ? set.name : card.get("MATERIAL"), Kind::section, set.members});
      }

      /// Its index. The same name in several instances is one group.
      std::size_t group_named(const std::string &name)
      {
        const auto [found, is_new] = group_indices.emplace(upper_case(name), groups.size());
        if (is_new)
          groups.push_back({name, {}, {}});
        return found->second;
      }

      void name_unions()
      {
        const std::vector<CheckedMesh::Name> named = mesh.names;
        for (const auto &[name, parts] : unions)
          for (const CheckedMesh::Name &part : named)
            if (part.dim == dim - 1 && parts.count(part.text) > 0)
              mesh.names.push_back({part.dim, part.tag, name, true});
      }

      FileMesh finish()
      {
        std::vector<Kind> best(elements.size(), Kind::helper);
        for (const Kind kind : {Kind::section, Kind::set, Kind::block})
        {
          std::map<std::size_t, Members> members;
          for (const Set &set : sets)
            if (set.kind == kind)
              append(members[group_named(set.name)], set.members);
          for (auto &[group, listed] : members)
          {
            drop_repeats(listed);
            for (const unsigned int member : listed)
              if (best[member] >= kind && elements[member].shape != Shape::point)
              {
                best[member] = kind;
                groups[group].elements.push_back(elements[member]);
              }
          }
        }
        for (const FileMesh::Element &element : elements)
          if (element.shape != Shape::point)
            mesh.add(element);
        mesh.add_groups(groups);
        name_unions();
        if (!left_out.empty())
          mesh.warnings.push_back("The mesh's elements of the type " + left_out +
                                  " are no part of the domain, and are left out.");
        if (is_axisymmetric)
          mesh.warnings.emplace_back(
            "The mesh has axisymmetric elements, but counts as plane unless Domain/Symmetry is "
            "cylindrical.");
        return std::move(mesh);
      }

      int dim;
      FileMesh mesh;
      bool is_axisymmetric = false;
      bool has_only_cubes = true;
      bool is_from_meshio = false;
      std::string left_out;
      std::map<std::string, std::set<std::string>> unions;
      std::vector<FileMesh::Element> elements;
      std::map<std::string, Scope> scopes;
      std::deque<Set> sets;
      Set single = {"", Kind::helper, {}};
      std::vector<FileMesh::Group> groups;
      std::map<std::string, std::size_t> group_indices;

      /// Of the line being read.
      std::vector<std::string_view> fields;
    };
  } // namespace

  FileMesh read_abaqus(std::string text, const std::string &path, const int dim)
  {
    return AbaqusReader(dim).read(AbaqusDeck(std::move(text), path));
  }
} // namespace fracdeal::internal::front
