// Each rank refines its own part of a mesh, and numbers its nodes. A node that several parts have
// is the same weighted mean of some vertices of the unrefined mesh in each, and the weights are
// whole numbers. Unlike its coordinates, that name is exact, and tells the two sides of a crack
// apart.

#include "discretization/division.h"

#include "base/extent.h"
#include "discretization/triangulation.h"
#include "inputs/mesh/cells.h"
#include "space/assembled/mesh_points.h"

namespace fracdeal::internal::front
{
  namespace
  {
    /// The rank of each cell. The cells are cut in two across their longest side, in the proportion
    /// of the ranks on either side, and so on for each half.
    std::vector<unsigned int> ranks_of_cells(const CheckedMesh &mesh, const Communicator &ranks)
    {
      const std::size_t n = mesh.n_cells();
      std::vector<Place> centres(n);
      for (std::size_t cell = 0; cell < n; ++cell)
      {
        const cells::Cell shape(mesh, cell);
        centres[cell] = cells::operator+(shape.origin, shape.centre());
      }
      std::vector<unsigned int> order(n);
      std::iota(order.begin(), order.end(), 0);
      const auto first_of = [&](const std::size_t rank)
      { return order.data() + n * rank / ranks.size(); };

      std::vector<unsigned int> owners(n);
      for (std::vector<Range> groups = {{0, ranks.size()}}; !groups.empty();)
      {
        const Range group = groups.back();
        groups.pop_back();
        std::array<Extent, 3> sides;
        for (const unsigned int *cell = first_of(group.begin); cell != first_of(group.end); ++cell)
        {
          owners[*cell] = static_cast<unsigned int>(group.begin);
          for (int d = 0; d < 3; ++d)
            sides[d].add(centres[*cell][d]);
        }
        if (group.size() == 1)
          continue;
        const auto d =
          std::max_element(sides.begin(), sides.end(),
                           [](const auto &a, const auto &b) { return a.width() < b.width(); }) -
          sides.begin();
        const std::size_t middle = (group.begin + group.end) / 2;
        std::nth_element(first_of(group.begin), first_of(middle), first_of(group.end),
                         [&](const unsigned int a, const unsigned int b) {
                           return std::tie(centres[a][d], centres[a], a) <
                                  std::tie(centres[b][d], centres[b], b);
                         });
        groups.insert(groups.end(), {{group.begin, middle}, {middle, group.end}});
      }
      return owners;
    }

    MeshShare cut_out(const CheckedMesh &whole, const Communicator &ranks)
    {
      std::vector<unsigned int> owners = ranks_of_cells(whole, ranks);
      MeshShare share;
      share.is_idle = std::count(owners.begin(), owners.end(), ranks.rank()) == 0;
      if (share.is_idle)
        owners[0] = ranks.rank();

      const unsigned int n = n_corners(cells::shape_of(whole));
      std::vector<bool> is_mine(whole.vertices.size());
      std::vector<bool> is_theirs(whole.vertices.size());
      for (std::size_t k = 0; k < whole.corners.size(); ++k)
        (owners[k / n] == ranks.rank() ? is_mine : is_theirs)[whole.corners[k]] = true;

      // The vertices keep their order, and so the boundary faces stay sorted.
      CheckedMesh &part = share.mesh;
      part.dim = whole.dim;
      part.has_simplices = whole.has_simplices;
      std::vector<unsigned int> numbers(whole.vertices.size(), no_index);
      for (unsigned int v = 0; v < numbers.size(); ++v)
        if (is_mine[v])
        {
          numbers[v] = static_cast<unsigned int>(part.vertices.size());
          part.vertices.push_back(whole.vertices[v]);
          share.shared_vertices.push_back(is_theirs[v] ? v : no_index);
        }
      for (std::size_t cell = 0; cell < owners.size(); ++cell)
        if (owners[cell] == ranks.rank())
        {
          part.materials.push_back(whole.materials[cell]);
          for (unsigned int v = 0; v < n; ++v)
            part.corners.push_back(numbers[whole.corners[cell * n + v]]);
        }
      for (CheckedMesh::Face face : whole.boundary)
        if (std::all_of(face.vertices.begin(), face.vertices.end(),
                        [&](const unsigned int v) { return v == no_index || is_mine[v]; }))
        {
          for (unsigned int &v : face.vertices)
            v = v != no_index ? numbers[v] : v;
          part.boundary.push_back(face);
        }
      return share;
    }

    /// Up to four vertices, each with its weight. They are ascending, and then filled up with
    /// zeros.
    using NodeName = std::array<std::array<std::int64_t, 2>, 4>;

    /// The name of a node in an unrefined cell, unless no other rank can have it. The node lies at
    /// `steps` over `n_steps` in the reference cell, and `vertices` are as in
    /// MeshShare::shared_vertices.
    std::optional<NodeName> name_of_node(const std::vector<unsigned int> &vertices,
                                         const std::vector<std::int64_t> &steps,
                                         const std::int64_t n_steps)
    {
      // The weights are the linear shape functions of the cell. Bit d of a cube's vertex says at
      // which end of direction d it lies.
      const bool is_simplex = vertices.size() == steps.size() + 1;
      std::map<unsigned int, std::int64_t> weights;
      for (std::size_t v = 0; v < vertices.size(); ++v)
      {
        std::int64_t weight =
          !is_simplex ? 1
          : v > 0     ? steps[v - 1]
                      : n_steps - std::accumulate(steps.begin(), steps.end(), std::int64_t{0});
        for (std::size_t d = 0; d < steps.size() && !is_simplex; ++d)
          weight *= (v >> d & 1) != 0 ? steps[d] : n_steps - steps[d];
        if (weight != 0)
          weights[vertices[v]] = weight;
      }
      NodeName name = {};
      if (weights.size() > name.size() || weights.count(no_index) > 0)
        return std::nullopt;
      std::size_t k = 0;
      for (const auto &[vertex, weight] : weights)
        name[k++] = {vertex, weight};
      return name;
    }

    /// Along each direction, how many nodes of an element lie before each of its nodes.
    template <int dim>
    std::vector<std::array<std::int64_t, dim>>
    steps_of_nodes(const dealii::FiniteElement<dim> &element)
    {
      const std::vector<dealii::Point<dim>> &points = element.get_unit_support_points();
      std::set<long> lines;
      const auto line = [](const double x) { return std::lround(1e6 * x); };
      for (const dealii::Point<dim> &point : points)
        lines.insert(line(point[0]));
      std::vector<std::array<std::int64_t, dim>> steps(points.size());
      for (std::size_t i = 0; i < points.size(); ++i)
        for (unsigned int d = 0; d < dim; ++d)
          steps[i][d] = std::distance(lines.begin(), lines.find(line(points[i][d])));
      return steps;
    }

    /// For at least those of the part's nodes that other ranks have too.
    template <int dim>
    std::map<Index, NodeName> name_nodes(const dealii::DoFHandler<dim> &dof_handler,
                                         const MeshShare &share)
    {
      const dealii::FiniteElement<dim> &element = dof_handler.get_fe();
      const std::vector<std::array<std::int64_t, dim>> steps_in_cell = steps_of_nodes(element);
      const std::int64_t degree = element.degree;
      const std::int64_t n_across = std::int64_t{1} << share.refinements;
      DofIndices dofs(element.n_dofs_per_cell());
      std::map<Index, NodeName> names;
      for (const auto &cell : dof_handler.active_cell_iterators())
      {
        if (!cell->at_boundary())
          continue;
        typename dealii::Triangulation<dim>::cell_iterator ancestor = cell;
        while (ancestor->level() > 0)
          ancestor = ancestor->parent();
        std::vector<unsigned int> vertices;
        for (const unsigned int v : ancestor->vertex_indices())
          vertices.push_back(share.shared_vertices[ancestor->vertex_index(v)]);
        if (*std::min_element(vertices.begin(), vertices.end()) == no_index)
          continue;

        // The cell's first vertex and the ends of its edges from there, on the ancestor's lattice.
        std::int64_t frame[dim + 1][dim];
        for (unsigned int e = 0; e <= dim; ++e)
        {
          const unsigned int v = cell->reference_cell().is_hyper_cube() ? (1U << e) / 2 : e;
          const dealii::Point<dim> unit = unit_point(ancestor, cell->vertex(v));
          for (unsigned int d = 0; d < dim; ++d)
            frame[e][d] = std::llround(unit[d] * static_cast<double>(n_across));
        }
        cell->get_dof_indices(dofs);
        std::vector<std::int64_t> steps(dim);
        for (std::size_t i = 0; i < dofs.size(); ++i)
        {
          for (unsigned int d = 0; d < dim; ++d)
          {
            steps[d] = degree * frame[0][d];
            for (unsigned int e = 0; e < dim; ++e)
              steps[d] += steps_in_cell[i][e] * (frame[e + 1][d] - frame[0][d]);
          }
          if (const std::optional<NodeName> name = name_of_node(vertices, steps, degree * n_across))
            names[dofs[i]] = *name;
        }
      }
      return names;
    }

    /// A node as one rank's part numbers it.
    struct Copy
    {
      unsigned int rank;
      Index node;
    };

    /// For each name that another rank owns, that rank's copy. The ranks meet by a name's first
    /// vertex.
    std::map<Index, Copy> find_owners(const std::map<Index, NodeName> &names,
                                      const Communicator &ranks)
    {
      struct Claim
      {
        NodeName name;
        Index node;
      };
      Communicator::Mail<Claim> claims(ranks.size());
      for (const auto &[node, name] : names)
        claims[name[0][0] % ranks.size()].push_back({name, node});
      claims = ranks.deliver(std::move(claims));

      struct Answer
      {
        Index node;
        Copy owner;
      };
      Communicator::Mail<Answer> answers(ranks.size());
      std::map<NodeName, Copy> first;
      for (unsigned int rank = 0; rank < ranks.size(); ++rank)
        for (const auto &[name, node] : claims[rank])
          if (const auto [known, is_new] = first.insert({name, {rank, node}}); !is_new)
            answers[rank].push_back({node, known->second});

      std::map<Index, Copy> owners;
      for (const auto &[node, owner] : joined(ranks.deliver(std::move(answers))))
        owners[node] = owner;
      return owners;
    }
  } // namespace

  MeshShare
  share_of(const CheckedMesh &whole, const unsigned int refinements, const Communicator &ranks)
  {
    constexpr std::size_t cells_per_rank = 256;
    unsigned int first = 0;
    for (std::size_t n = whole.n_cells();
         first < refinements && (n < cells_per_rank * ranks.size() || whole.has_tetrahedra());
         n <<= whole.dim)
      ++first;
    MeshShare share = first > 0 ? cut_out(refined(whole, first), ranks) : cut_out(whole, ranks);
    share.refinements = share.is_idle ? 0 : refinements - first;
    return share;
  }

  template <int dim>
  PartitionPointer join_parts(dealii::DoFHandler<dim> &dof_handler,
                              const MeshShare &share,
                              const Communicator &ranks)
  {
    const std::size_t n_nodes = share.is_idle ? 0 : dof_handler.n_dofs();
    const std::map<Index, Copy> owners = find_owners(
      share.is_idle ? std::map<Index, NodeName>() : name_nodes(dof_handler, share), ranks);
    DofIndices numbers(n_nodes);
    Index n_local = 0;
    for (Index node = 0; node < n_nodes; ++node)
      if (owners.count(node) == 0)
        numbers[node] = n_local++;
    const std::vector<std::size_t> first = ranks.offsets(n_local);
    const Range owned = {first[ranks.rank()], first[ranks.rank() + 1]};

    // The owners tell the global numbers of the ghosts, which follow in the order of the answers.
    Communicator::Mail<Index> questions(ranks.size());
    Communicator::Mail<Index> asked_for(ranks.size());
    for (const auto &[node, owner] : owners)
    {
      questions[owner.rank].push_back(owner.node);
      asked_for[owner.rank].push_back(node);
    }
    questions = ranks.deliver(std::move(questions));
    for (std::vector<Index> &list : questions)
      for (Index &node : list)
        node = static_cast<Index>(owned.begin + numbers[node]);
    for (const Index node : joined(asked_for))
      numbers[node] = n_local++;
    if (!share.is_idle)
      dof_handler.renumber_dofs(numbers);
    return divide_unknowns(ranks, first.back(), {owned},
                           joined(ranks.deliver(std::move(questions))));
  }

  template PartitionPointer
  join_parts(dealii::DoFHandler<1> &, const MeshShare &, const Communicator &);
  template PartitionPointer
  join_parts(dealii::DoFHandler<2> &, const MeshShare &, const Communicator &);
  template PartitionPointer
  join_parts(dealii::DoFHandler<3> &, const MeshShare &, const Communicator &);
} // namespace fracdeal::internal::front
