#pragma once

#include <memory>
#include <mutex>

namespace fracdeal::internal
{
  /// A value that the first thread to ask for it makes.
  template <typename T>
  class Lazy
  {
  public:
    template <typename Make>
    const T &get(const Make &make) const
    {
      std::unique_lock<std::mutex> lock(mutex);
      if (!value)
      {
        // No lock is held meanwhile: make() may wait on the thread pool, which can run a task
        // that asks again.
        lock.unlock();
        std::unique_ptr<const T> made(new T(make()));
        lock.lock();
        if (!value)
          value = std::move(made);
      }
      return *value;
    }

  private:
    mutable std::mutex mutex;
    mutable std::unique_ptr<const T> value;
  };
} // namespace fracdeal::internal
