#pragma once

// Meshes, matrices and data for the tests, behind an interface that is quick to compile.

#include <fracdeal/fracdeal.h>

#include <deal.II/base/function.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>

#include <array>
#include <list>

namespace fracdeal::test
{
  constexpr double pi = 3.14159265358979323846;

  /// Coordinates beyond the dimension are zero.
  using Xyz = std::array<double, 3>;
  using Field = std::function<double(const Xyz &)>;
  using TimeField = std::function<double(const Xyz &, double)>;

  inline Field constant(const double value)
  {
    return [value](const Xyz &) { return value; };
  }

  /// Seeded values in [lower, upper] with no smoothness at all.
  Field rough(double lower, double upper, unsigned int seed = 1);

  enum class Region
  {
    box,
    refined_box,
    turned_box,
    sheared_box,
    adaptive_l,
    simplices,
    disk
  };

  enum class Numbering
  {
    standard,
    cuthill_mckee,
    random
  };

  struct Spec
  {
    int dim = 2;
    std::array<unsigned int, 3> cells = {5, 4, 3};

    /// Two letters per direction: Dirichlet, Neumann or Periodic. Other shapes than boxes have
    /// the boundary id 1 where x > 0.3 and y >= 0, and 0 elsewhere.
    std::string faces = "DDDDDD";

    fracdeal::Discretization discretization = fracdeal::Discretization::finite_elements;
    unsigned int degree = 1;
    Xyz lower = {0, 0, 0};
    Xyz upper = {1, 1, 1};

    /// Grid lines lie at (i / n)^stretch.
    double stretch = 1;

    Region shape = Region::box;
    Numbering numbering = Numbering::standard;
    std::vector<Field> diffusion = {constant(1)};
    Field reaction = {};
    Field robin = {};
    Field density = constant(1);
    bool lumped_mass = false;
    bool allow_zero = false;
  };

  std::ostream &operator<<(std::ostream &out, const Spec &spec);

  /// Empty functions are zero.
  struct Data
  {
    TimeField source = {};
    Field initial = {};
    TimeField boundary = {};
    TimeField flux = {};
  };

  /// Data with everything in it, and no low rank.
  Data general_data();

  template <int dim>
  class FieldFunction : public dealii::Function<dim>
  {
  public:
    explicit FieldFunction(TimeField field)
      : fields{std::move(field)}
    {
    }
    explicit FieldFunction(const Field &field)
      : FieldFunction(std::vector<Field>{field})
    {
    }
    explicit FieldFunction(const std::vector<Field> &components)
      : dealii::Function<dim>(components.size())
    {
      for (const Field &field : components)
        fields.emplace_back([field](const Xyz &x, double) { return field(x); });
    }

    double value(const dealii::Point<dim> &point, const unsigned int component) const override
    {
      Xyz x = {};
      for (unsigned int d = 0; d < dim; ++d)
        x[d] = point[d];
      return fields[component](x, this->get_time());
    }

  private:
    std::vector<TimeField> fields;
  };

  /// What the references need, in any dimension. It all comes from deal.II's own functions.
  class Space
  {
  public:
    explicit Space(Spec spec)
      : spec(std::move(spec))
    {
    }
    Space(const Space &) = delete;
    Space &operator=(const Space &) = delete;
    virtual ~Space() = default;

    std::size_t n_dofs() const { return points.size(); }

    /// The integrals of source and flux at a time.
    virtual dealii::Vector<double> load(const Data &data, double time) const = 0;

    /// The constraints with the boundary values of a time.
    virtual void make_constraints(dealii::AffineConstraints<double> &result,
                                  const Data &data,
                                  double time) const = 0;

    virtual double l2_error(const dealii::Vector<double> &values, const Field &exact) const = 0;

    std::set<dealii::types::boundary_id> ids(char kind) const;

    const Spec spec;
    std::vector<Xyz> points;
    dealii::AffineConstraints<double> constraints;
    dealii::SparsityPattern pattern;
    dealii::SparseMatrix<double> stiffness;
    dealii::SparseMatrix<double> mass;

    /// The row sums of the reaction and Robin terms alone, before the diffusion rounds them.
    std::vector<double> reaction_sums;
  };

  template <int dimension>
  class Problem : public Space
  {
  public:
    static constexpr int dim = dimension;

    explicit Problem(const Spec &spec);
    ~Problem() override;

    const dealii::DoFHandler<dim, dim> &dof_handler() const;

    dealii::Vector<double> load(const Data &data, double time) const override;
    void make_constraints(dealii::AffineConstraints<double> &result,
                          const Data &data,
                          double time) const override;
    double l2_error(const dealii::Vector<double> &values, const Field &exact) const override;

    /// The data as the library takes it. It lives as long as this problem.
    RightHandSide<dim> &right_hand_side(const AllAtOnceOperator &system, const Data &data);

    /// Assembles by a loop as in deal.II's tutorials, through `applied`.
    void assemble_by_loop(dealii::SparseMatrix<double> &k,
                          dealii::SparseMatrix<double> &m,
                          dealii::SparsityPattern &entries,
                          const dealii::AffineConstraints<double> &applied) const;

  private:
    struct Mesh;
    std::unique_ptr<Mesh> mesh;
    std::list<FieldFunction<dim>> functions;
    std::list<RightHandSide<dim>> sides;
  };

  /// Calls f(Problem<dim> &).
  template <typename F>
  void with_problem(const Spec &spec, const F &f)
  {
    const auto call = [&](auto &&problem) { f(problem); };
    if (spec.dim == 1)
      call(Problem<1>(spec));
    else if (spec.dim == 2)
      call(Problem<2>(spec));
    else
      call(Problem<3>(spec));
  }
} // namespace fracdeal::test
