#pragma once

#include <map>
#include <memory>
#include <typeindex>

namespace fracdeal::internal
{
  /// What solvers have worked out from K and M alone, such as factorisations. The systems of one
  /// TimeRefinement share it, so that each time mesh need not pay for that again. It holds at most
  /// one object of each type, and serves one solver at a time.
  class SharedWork
  {
  public:
    /// The object of this type, which is made at the first call.
    template <typename T>
    std::shared_ptr<T> get()
    {
      std::shared_ptr<void> &object = objects[typeid(T)];
      if (!object)
        object = std::make_shared<T>();
      return std::static_pointer_cast<T>(object);
    }

    void clear() { objects.clear(); }

  private:
    std::map<std::type_index, std::shared_ptr<void>> objects;
  };
} // namespace fracdeal::internal
