package dev.pleat.loader;

import dev.pleat.kernels.Backend;
import dev.pleat.kernels.internal.cpu.Devices;
import dev.pleat.kernels.internal.device.Device;
import dev.pleat.kernels.internal.device.KeyValueCache;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;

/** A real device whose caches a test can weigh, and in the middle of whose passes it can act. */
final class WatchedDevice {
    private final Device real = Devices.open(Backend.AUTO, 2);
    private final List<KeyValueCache> caches = new CopyOnWriteArrayList<>();
    private final AtomicInteger attentionsLeft = new AtomicInteger(-1);
    private volatile Runnable action;
    private final AtomicInteger passes = new AtomicInteger();

    Device device() {
        return (Device) Proxy.newProxyInstance(
                Device.class.getClassLoader(),
                new Class<?>[] {Device.class},
                (proxy, method, arguments) -> call(method, arguments));
    }

    /** Acts once, on the generating thread, after this many more attentions. */
    void after(int attentions, Runnable action) {
        this.action = action;
        attentionsLeft.set(attentions);
    }

    int passes() {
        return passes.get();
    }

    long cacheBytes() {
        return caches.stream().mapToLong(KeyValueCache::bytes).sum();
    }

    private Object call(Method method, Object[] arguments) throws Throwable {
        Object result;
        try {
            result = method.invoke(real, arguments);
        } catch (InvocationTargetException e) {
            throw e.getCause();
        }
        if (result instanceof KeyValueCache cache) {
            caches.add(cache);
        } else if (method.getName().equals("finish")) {
            passes.incrementAndGet();
        } else if (method.getName().equals("attend") && attentionsLeft.decrementAndGet() == 0) {
            action.run();
        }
        return result;
    }
}
