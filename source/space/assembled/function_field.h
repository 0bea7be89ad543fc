#pragma once

#include "space/integration.h"
#include "space/points.h"

namespace fracdeal::internal
{
  /// A user's deal.II function as a Field. `name` is for errors.
  template <int dim>
  class FunctionField : public Field
  {
  public:
    using Function = dealii::Function<dim>;

    /// It is evaluated at the time that it has, whichever is asked for.
    static FieldPointer as_it_is(const Function &function, const char *name)
    {
      return FieldPointer(new FunctionField(function, nullptr, name));
    }

    /// Its time is set for each evaluation.
    static FieldPointer in_time(Function &function, const char *name)
    {
      return FieldPointer(new FunctionField(function, &function, name));
    }

    double value(const Place &place, const double time, Label) const override
    {
      const AtTime at(*this, time);
      return function.value(point_at<dim>(place));
    }

    OnPoints on(const PointSet &points, bool /*repeatedly*/) const override
    {
      return [this, points](const double time)
      {
        const auto at = std::make_shared<AtTime>(*this, time);
        require_scalar(function, name);
        return read_pointwise(points, [this, at](const Place &place, Label)
                              { return checked_value(function, point_at<dim>(place), name); });
      };
    }

  private:
    FunctionField(const Function &function, Function *timed, const char *name)
      : function(function)
      , timed(timed)
      , watch(function)
      , name(name)
    {
    }

    /// Gives the function a time, and later its own time back.
    class AtTime
    {
    public:
      AtTime(const FunctionField &field, const double time)
        : timed(field.timed)
      {
        FRACDEAL_REQUIRE(field.watch.alive(), ExcBadInput, "The function for the ", field.name,
                         " is not alive any more.");
        before = field.function.get_time();
        if (timed != nullptr)
          timed->set_time(time);
      }
      AtTime(const AtTime &) = delete;
      AtTime &operator=(const AtTime &) = delete;
      ~AtTime()
      {
        if (timed != nullptr)
          timed->set_time(before);
      }

    private:
      Function *timed;
      double before;
    };

    const Function &function;
    Function *timed;
    Watch watch;
    const char *name;
  };
} // namespace fracdeal::internal
