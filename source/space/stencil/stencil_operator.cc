#include "space/stencil/stencil_operator.h"

#include "base/parallel.h"
#include "space/box/box_model.h"
#include "space/stencil/box_sampler.h"

namespace fracdeal::internal
{
  namespace
  {
    /// `values` comes in blocks, each with `length` values for each of `n_points` points. Gives the
    /// means of each two neighbouring points, or the values of a single one.
    std::vector<double> pair_means(const std::vector<double> &values,
                                   const std::size_t n_points,
                                   const std::size_t length)
    {
      if (n_points == 1)
        return values;
      const std::size_t n_blocks = values.size() / (n_points * length);
      const std::size_t n = (n_points - 1) * length;
      std::vector<double> means(n_blocks * n);
      for (std::size_t block = 0; block < n_blocks; ++block)
      {
        const double *first = &values[block * n_points * length];
        kernels::simd().combine(&means[block * n], 0.5, first, 0.5, first + length, n);
      }
      return means;
    }

    CoefficientRange range_of(const FieldPointer &field, const TensorRule &rule)
    {
      if (!field)
        return {};
      const AxisRule &x = rule.along[0];
      const AxisRule &y = rule.along[1];
      const AxisRule &z = rule.along[2];
      const Field::OnPoints on_points = field->on(rule.points(), false);
      const FieldReader read = on_points(0);

      // A task takes whole lines of groups. One stands for all that the field does not tell apart.
      const std::size_t n_y = field->depends_on(1) ? y.n_groups : 1;
      const std::size_t n_z = field->depends_on(2) ? z.n_groups : 1;
      const std::size_t length = x.coordinates.size();
      const auto range_in = [&](const std::size_t begin, const std::size_t end)
      {
        CoefficientRange part;
        std::vector<double> values(z.points_per_group * y.points_per_group * length);
        for (std::size_t group = begin; group < end; ++group)
        {
          double *next = values.data();
          for (unsigned int qz = 0; qz < z.points_per_group; ++qz)
            for (unsigned int qy = 0; qy < y.points_per_group; ++qy, next += length)
              read(rule.line(y.point(qy, group % n_y), z.point(qz, group / n_y)), {0, length},
                   next);
          part.values.add(values.data(), values.size());

          std::vector<double> means =
            pair_means(values, z.points_per_group, y.points_per_group * length);
          means = pair_means(pair_means(means, y.points_per_group, length), x.points_per_group,
                             x.n_groups);
          part.means.add(means.data(), means.size());
        }
        return part;
      };
      CoefficientRange all;
      for (const CoefficientRange &part :
           map_chunks(n_y * n_z, divide_up(rows_per_task, length), range_in))
      {
        all.values.add(part.values);
        all.means.add(part.means);
      }
      return all;
    }

    Constraints constraints_of(const std::shared_ptr<const BoxNodes> &nodes,
                               const FieldPointer &dirichlet_value)
    {
      std::vector<double> z(nodes->box.n_dofs - nodes->box.n_free);
      if (dirichlet_value)
        SampledField(dirichlet_value, BoxSampler(nodes).boundary_values({}), false)
          .apply(0, z.data());

      std::vector<MatrixEntry> lines;
      std::vector<MatrixEntry> weights;
      nodes->for_constrained(
        [&](const BoxNodes::Node &node)
        {
          lines.push_back({nodes->dof(node), 0, z[lines.size()]});
          if (!nodes->is_dirichlet(node))
            weights.push_back({nodes->dof(node), nodes->dof(nodes->master(node)), 1});
        });
      return {nodes->box.n_dofs, {std::move(lines), std::move(weights)}};
    }

    StencilTerm make_term(TensorRule rule, const Field &coefficient)
    {
      // A line of Gauss points is read for each line of nodes that it touches.
      const PointSet points = rule.points();
      const auto on_points = std::make_shared<Field::OnPoints>(
        coefficient.on(points, rule.along[1].points_per_group > 1));
      StencilTerm term = {
        std::move(rule),
        [on_points, read = (*on_points)(0)](const std::size_t line, const Range along, double *dst)
        { read(line, along, dst); },
        {},
        std::nullopt};
      for (unsigned int d = 0; d < 3; ++d)
        term.varies[d] = coefficient.depends_on(d) && points.sizes[d] > 1;
      return term;
    }
  } // namespace

  CoefficientBounds BoxCoefficients::bounds(const BoxNodes &nodes, const unsigned int degree) const
  {
    const Box &box = nodes.box;
    CoefficientBounds found;
    found.lumped = nodes.has_differences;

    // Differences have no points on a Dirichlet face, and so none at all without a free unknown.
    if (found.lumped && box.n_free == 0)
      return found;
    const TensorRule volume = TensorRule::volume(nodes, degree);
    found.mass = range_of(mass, volume);
    found.reaction = range_of(reaction, volume);
    for (std::size_t d = 0; d < box.dim(); ++d)
    {
      found.diffusion[d] = repeats_diffusion(d, nodes)
                             ? found.diffusion[d - 1]
                             : range_of(diffusion[d], TensorRule::diffusion(nodes, d, degree));
      for (unsigned int side = 0; side < 2; ++side)
        found.robin[d][side] = range_of(robin[d][side], TensorRule::face(nodes, d, side, degree));
    }
    return found;
  }

  /// K0 is a stencil of nine lines, which the product subtracts from K as it goes. So K - K0 takes
  /// neither memory nor set-up.
  class StencilOperator::Model : public BoxModel
  {
  public:
    Model(const StencilOperator &owner, const BoxRequest &request)
      : BoxModel(Box(owner.layout.nodes->box.axes), owner.bounds, request)
      , owner(owner)
    {
    }

  private:
    PositionProduct difference(bool /*transpose*/) const override
    {
      const StencilMatrix *k0 = &constant_stiffness.get([&] { return make_constant_stiffness(); });
      return {[this, k0](const VectorBlock dst, const ConstVectorBlock src, const Range rows)
              { owner.k.multiply_sum(dst.from_entry(rows.begin), 0, 1, src, rows, -1, k0); }};
    }

    StencilMatrix make_constant_stiffness() const
    {
      const auto unless_zero = [](const double value)
      { return value != 0 ? constant_field(value) : nullptr; };
      BoxCoefficients means;
      means.reaction = unless_zero(basis.stiffness.reaction);
      for (std::size_t d = 0; d < basis.box.dim(); ++d)
      {
        means.diffusion[d] = unless_zero(basis.stiffness.diffusion[d]);
        for (unsigned int side = 0; side < 2; ++side)
          means.robin[d][side] = unless_zero(basis.stiffness.robin[d][side]);
      }
      return owner.make_stiffness(means);
    }

    const StencilOperator &owner;
    Lazy<StencilMatrix> constant_stiffness;
  };

  StencilOperator::StencilOperator(const std::shared_ptr<const BoxNodes> &nodes,
                                   const BoxCoefficients &coefficients)
    : SpatialOperator(constraints_of(nodes, coefficients.dirichlet_value))
    , layout(nodes)
    , bounds(coefficients.bounds(*nodes, 1))
    , k(make_stiffness(coefficients))
    , m(layout,
        bounds.lumped ? 1 : layout.steps.size(),
        {make_term(TensorRule::volume(*nodes), *coefficients.mass)})
  {
    Assert(
      std::all_of(nodes->box.axes.begin(), nodes->box.axes.end(), std::mem_fn(&Axis::is_uniform)),
      dealii::ExcMessage("A stencil needs equal cells."));
  }

  StencilMatrix StencilOperator::make_stiffness(const BoxCoefficients &coefficients) const
  {
    const BoxNodes &nodes = *layout.nodes;
    const Box &box = nodes.box;
    std::vector<StencilTerm> terms;
    if (coefficients.reaction)
      terms.push_back(make_term(TensorRule::volume(nodes), *coefficients.reaction));
    for (std::size_t d = 0; d < box.dim(); ++d)
      for (unsigned int side = 0; side < 2; ++side)
        if (const FieldPointer &robin = coefficients.robin[d][side])
          terms.push_back(make_term(TensorRule::face(nodes, d, side), *robin));
    for (std::size_t d = 0; d < box.dim(); ++d)
      if (const FieldPointer &diffusion = coefficients.diffusion[d])
      {
        terms.push_back(coefficients.repeats_diffusion(d, nodes)
                          ? terms.back()
                          : make_term(TensorRule::diffusion(nodes, d), *diffusion));
        terms.back().derivative = d;
      }
    return {layout, layout.steps.size(), terms};
  }

  SpatialOperator::ShiftedProduct StencilOperator::shifted_product(double /*usual_shift*/) const
  {
    return [this](const double shift, double *dst, const double *src)
    {
      for_chunks(n_dofs(), rows_per_task,
                 [&](const std::size_t begin, const std::size_t end) {
                   k.multiply_sum({dst + begin, 0, 1}, 0, 1, {src, 0, 1}, {begin, end}, shift, &m);
                 });
    };
  }

  Box StencilOperator::box(const GridSource &, const Communicator &) const
  {
    return Box(layout.nodes->box.axes);
  }

  std::unique_ptr<const BoxModel> StencilOperator::on_box(const BoxRequest &request,
                                                          const Communicator &ranks) const
  {
    std::unique_ptr<const BoxModel> model;
    ranks.run_and_share_errors([&] { model = std::make_unique<Model>(*this, request); });
    return model;
  }
} // namespace fracdeal::internal
