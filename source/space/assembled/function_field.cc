#include "space/assembled/mesh_sampler.h"
#include "space/integration.h"
#include "space/points.h"

namespace fracdeal::internal
{
  namespace
  {
    template <int dim>
    class FunctionField : public Field
    {
    public:
      /// `timed` is the same function if its time is to be set, and else null.
      FunctionField(const dealii::Function<dim> &function,
                    dealii::Function<dim> *timed,
                    const char *name)
        : function(function)
        , timed(timed)
        , watch(function)
        , name(name)
      {
      }

      double value(const Place &place, const double time, Label) const override
      {
        const Loan loan = lend(time);
        return function.value(point_at<dim>(place));
      }

      OnPoints on(const PointSet &points, bool /*repeatedly*/) const override
      {
        return [this, points](const double time)
        {
          const Loan loan = lend(time);
          require_scalar(function, name);
          return read_pointwise(points, [this, loan](const Place &place, Label)
                                { return checked_value(function, point_at<dim>(place), name); });
        };
      }

    private:
      /// When its last copy ends, the function gets its own time back.
      using Loan = std::shared_ptr<dealii::Function<dim>>;

      Loan lend(const double time) const
      {
        FRACDEAL_REQUIRE(watch.alive(), ExcBadInput, "The function for the ", name,
                         " is not alive any more.");
        if (timed == nullptr)
          return nullptr;
        Loan loan(timed,
                  [own = timed->get_time()](dealii::Function<dim> *lent) { lent->set_time(own); });
        timed->set_time(time);
        return loan;
      }

      const dealii::Function<dim> &function;
      dealii::Function<dim> *timed;
      Watch watch;
      const char *name;
    };
  } // namespace

  template <int dim>
  FieldPointer steady_field(const dealii::Function<dim, double> &function, const char *name)
  {
    return std::make_shared<FunctionField<dim>>(function, nullptr, name);
  }

  template <int dim>
  FieldPointer field_in_time(dealii::Function<dim, double> &function, const char *name)
  {
    return std::make_shared<FunctionField<dim>>(function, &function, name);
  }

  template FieldPointer steady_field(const dealii::Function<1> &, const char *);
  template FieldPointer steady_field(const dealii::Function<2> &, const char *);
  template FieldPointer steady_field(const dealii::Function<3> &, const char *);
  template FieldPointer field_in_time(dealii::Function<1> &, const char *);
  template FieldPointer field_in_time(dealii::Function<2> &, const char *);
  template FieldPointer field_in_time(dealii::Function<3> &, const char *);
} // namespace fracdeal::internal
