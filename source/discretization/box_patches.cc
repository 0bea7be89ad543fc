#include "discretization/box_patches.h"

#include "space/stencil/tensor_rule.h"

namespace fracdeal::internal::front
{
  using Triple = std::array<std::size_t, 3>;

  namespace
  {
    /// The groups of a rule as patches. All have the same shape functions.
    class Groups
    {
    public:
      Groups(const BoxNodes &nodes,
             const TensorRule &rule,
             const PatchRequest &request,
             const Label label)
        : nodes(nodes)
        , rule(rule)
        , request(request)
      {
        const auto &[x, y, z] = rule.along;
        for (std::size_t k = 0; k < x.nodes_per_group * y.nodes_per_group * z.nodes_per_group; ++k)
          corners.push_back(
            split_index(k, {x.nodes_per_group, y.nodes_per_group, z.nodes_per_group}));
        for (std::size_t k = 0; k < x.points_per_group * y.points_per_group * z.points_per_group;
             ++k)
          stops.push_back(
            split_index(k, {x.points_per_group, y.points_per_group, z.points_per_group}));

        patch = {label,
                 std::vector<Index>(corners.size()),
                 std::vector<Place>(stops.size()),
                 std::vector<double>(stops.size()),
                 {}};
        for (const Triple &q : stops)
          for (const Triple &a : corners)
          {
            double &shape = patch.shapes.emplace_back(1);
            for (unsigned int d = 0; d < 3; ++d)
              shape *= request.has_slopes() && d == request.direction
                         ? (a[d] == 0 ? -1 : 1) / rule.along[d].cell_size
                         : rule.along[d].hat(a[d], q[d]);
          }
      }

      /// Whether the groups with this index along an axis have a node on one of its Dirichlet
      /// faces.
      bool touch_dirichlet(const std::size_t d, const std::size_t group) const
      {
        const Range own = rule.along[d].nodes_of({group, group + 1});
        return own.begin < nodes.not_fixed(d).begin || own.end > nodes.not_fixed(d).end;
      }

      const Patch &operator[](const Triple &group)
      {
        const auto &[x, y, z] = rule.along;
        patch.junctions.clear();
        for (std::size_t k = 0; k < corners.size(); ++k)
        {
          const Triple node = {x.first_node + group[0] + corners[k][0],
                               y.first_node + group[1] + corners[k][1],
                               z.first_node + group[2] + corners[k][2]};
          patch.dofs[k] = nodes.dof(node);
          if (request.kind == PatchRequest::Kind::junctions)
            add_if_junction(node);
        }
        for (std::size_t q = 0; q < stops.size(); ++q)
        {
          const std::size_t i = x.point(stops[q][0], group[0]);
          const std::size_t j = y.point(stops[q][1], group[1]);
          const std::size_t k = z.point(stops[q][2], group[2]);
          patch.points[q] = {x.coordinates[i], y.coordinates[j], z.coordinates[k]};
          patch.weights[q] = x.weights[i] * y.weights[j] * z.weights[k];
        }
        return patch;
      }

    private:
      /// Only the faces across the direction of the slopes have a normal in it.
      void add_if_junction(const Triple &node)
      {
        const auto is_fixed = [&](const std::size_t d)
        { return !nodes.not_fixed(d).contains(node[d]); };
        const unsigned int d = request.direction;
        if (!is_fixed(d) || !(is_fixed((d + 1) % 3) || is_fixed((d + 2) % 3)))
          return;

        // Half of the patch's nodes lie on the face, and have equal shares of it.
        const unsigned int side = node[d] > 0 ? 1 : 0;
        patch.junctions.push_back(
          {nodes.dof(node), 2 * d + side,
           (side == 1 ? 2 : -2) / rule.along[d].cell_size / static_cast<double>(corners.size())});
      }

      const BoxNodes &nodes;
      const TensorRule &rule;
      const PatchRequest &request;

      /// The nodes and the points of a group, by their indices along each axis.
      std::vector<Triple> corners;
      std::vector<Triple> stops;
      Patch patch;
    };
  } // namespace

  void for_box_patches(const BoxNodes &nodes,
                       const fracdeal::Discretization discretization,
                       const BoundaryIds &neumann_ids,
                       const PatchRequest &request,
                       const PatchVisitor &visit)
  {
    const bool on_faces = request.kind == PatchRequest::Kind::neumann_faces;

    // Along how many axes a patch must touch a Dirichlet face.
    const int n_wanted = on_faces ? 0 : request.kind == PatchRequest::Kind::junctions ? 2 : 1;
    const auto walk = [&](const TensorRule &rule, const Label label)
    {
      Groups groups(nodes, rule, request, label);
      const auto touches = [&](const std::size_t d, const std::size_t group)
      { return groups.touch_dirichlet(d, group) ? 1 : 0; };
      const std::size_t n_x = rule.along[0].n_groups;
      for (std::size_t k = 0; k < rule.along[2].n_groups; ++k)
        for (std::size_t j = 0; j < rule.along[1].n_groups; ++j)
        {
          const int lacking = n_wanted - touches(1, j) - touches(2, k);
          for (std::size_t i = 0; i < n_x; i += lacking <= 0 || n_x == 1 ? 1 : n_x - 1)
            if (touches(0, i) >= lacking)
              visit(groups[{i, j, k}]);
        }
    };

    // The rules of differences leave out the Dirichlet nodes, so they are taken from a box without.
    std::vector<Axis> axes = nodes.box.axes;
    for (Axis &axis : axes)
      axis.fixed[0] = axis.fixed[1] = false;
    const BoxNodes all(std::move(axes));
    if (on_faces)
      for (const Label id : neumann_ids)
        walk(TensorRule::face(all, discretization, id / 2, id % 2), id);
    else if (request.has_slopes())
      walk(TensorRule::diffusion(all, discretization, request.direction), 0);
    else
      walk(TensorRule::volume(all, discretization), 0);
  }
} // namespace fracdeal::internal::front
