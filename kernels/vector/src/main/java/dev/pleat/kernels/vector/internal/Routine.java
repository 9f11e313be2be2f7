package dev.pleat.kernels.vector.internal;

import java.lang.classfile.ClassFile;
import java.lang.classfile.CodeBuilder;
import java.lang.classfile.Label;
import java.lang.classfile.TypeKind;
import java.lang.constant.ClassDesc;
import java.lang.constant.ConstantDescs;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.function.Consumer;

/** The statements of one method that is being written. {@link Value}s are its expressions. */
final class Routine {
    private final CodeBuilder code;
    private final Class<?>[] parameters;

    private final int copies;

    /** The copy that is being written. */
    private int copy;

    /** Whether the statement that is being written has read something that differs among the copies. */
    private boolean varies;

    private Routine(CodeBuilder code, Class<?>[] parameters, int copies) {
        this.copies = copies;
        this.code = code;
        this.parameters = parameters;
    }

    /** Implements an interface of one void method. Profilers and JIT logs show it under {@code name}. */
    static <T> T define(Class<T> type, String name, Consumer<Routine> body) {
        return define(type, name, 1, body);
    }

    /**
     * The same for several vectors in step. Each statement that depends on {@link #copy} or on a vector variable is written once
     * for each of them. They share the rest: loops, indices, and whatever else is {@linkplain #let computed once}.
     */
    static <T> T define(Class<T> type, String name, int copies, Consumer<Routine> body) {
        Method method = type.getDeclaredMethods()[0];
        ClassDesc self = ClassDesc.of(Routine.class.getPackageName(), name.replaceAll("\\W+", "_"));
        byte[] bytes = ClassFile.of()
                .build(
                        self,
                        file -> file.withInterfaceSymbols(Value.describe(type))
                                .withMethodBody(
                                        ConstantDescs.INIT_NAME,
                                        ConstantDescs.MTD_void,
                                        ClassFile.ACC_PUBLIC,
                                        code -> code.aload(0)
                                                .invokespecial(
                                                        ConstantDescs.CD_Object,
                                                        ConstantDescs.INIT_NAME,
                                                        ConstantDescs.MTD_void)
                                                .return_())
                                .withMethodBody(
                                        method.getName(),
                                        Value.describe(void.class, method.getParameterTypes()),
                                        ClassFile.ACC_PUBLIC,
                                        code -> {
                                            body.accept(new Routine(code, method.getParameterTypes(), copies).begin());
                                            code.return_();
                                        }));
        try {
            Class<?> defined =
                    MethodHandles.lookup().defineHiddenClass(bytes, true).lookupClass();
            return type.cast(defined.getConstructor().newInstance());
        } catch (ReflectiveOperationException e) {
            throw new LinkageError("Cannot define the kernel " + name, e);
        }
    }

    /**
     * C1 gains a routine nothing, takes long over it, and on a large one may succeed without profiling and then fail with it. That
     * would leave the routine there for good, a hundred times slower. So each opens with a handler that is also reached without an
     * exception, which C1 refuses at once. The interpreter then profiles it for C2.
     */
    private void bypassC1() {
        Label start = code.newBoundLabel();
        Label handler = code.aconst_null().newBoundLabel();
        code.pop().exceptionCatchAll(start, handler, handler);
    }

    private Routine begin() {
        bypassC1();
        for (int i = 0; i < parameters.length; i++) {
            if (parameters[i] == MemorySegment.class) {
                new Variable(MemorySegment.class, code.parameterSlot(i)).set(Vectors.outsideHeap(parameter(i)));
            }
        }
        return this;
    }

    Value parameter(int index) {
        return new Variable(parameters[index], code.parameterSlot(index)).value();
    }

    int copies() {
        return copies;
    }

    /** The number of each copy. */
    Value copy() {
        return copies == 1
                ? Value.of(0)
                : new Value(int.class, out -> {
                    varies = true;
                    out.loadConstant(copy);
                });
    }

    /** Computes a value here, once. An expression is otherwise computed wherever it is used. */
    Value let(Value value) {
        return value.isConstant() ? value : declare(value, false).value();
    }

    /**
     * As {@link #let}, for an index that the loops around it have made. C2 moves the range checks of an index that it
     * can follow out of the loop, which costs a short loop more than the checks did and keeps it from folding loads
     * into broadcasts. The mask makes it lose track, and it then merges the checks of neighbouring accesses.
     */
    Value index(Value value) {
        return let(value.and(value.type() == long.class ? Value.of(Long.MAX_VALUE) : Value.of(Integer.MAX_VALUE)));
    }

    /** Each copy has its own, unless it is a scalar whose initial value they share. */
    Variable variable(Value initial) {
        return declare(initial, initial.isVector());
    }

    private Variable declare(Value initial, boolean apart) {
        TypeKind kind = TypeKind.from(initial.type());
        int[] slots = new int[copies];
        int written = write(apart, () -> {
            Vectors.exact(initial).emit(code);
            slots[copy] = code.allocateLocal(kind);
            code.storeLocal(kind, slots[copy]);
        });
        return new Variable(initial.type(), Arrays.copyOf(slots, written));
    }

    /** Performs a store. */
    void perform(Value statement) {
        write(false, () -> statement.emit(code));
    }

    /** Writes a statement once, or for every copy if it must be apart or turns out to vary, and says how many times. */
    private int write(boolean apart, Runnable statement) {
        varies = apart;
        statement.run();
        int times = varies ? copies : 1;
        for (copy = 1; copy < times; copy++) {
            statement.run();
        }
        copy = 0;
        return times;
    }

    private void writeShared(Runnable statement) {
        if (write(false, statement) > 1) {
            throw new IllegalStateException("What the copies share cannot depend on one of them");
        }
    }

    /** Counts from {@code from} to just under {@code to}. A loop known to run once is no loop. */
    void loop(Value from, Value to, int step, Consumer<Value> body) {
        if (from.isConstant() && to.isConstant() && from.constant() + step >= to.constant()) {
            body.accept(from);
            return;
        }
        Variable counter = variable(from);
        Value limit = let(to);
        Label top = code.newBoundLabel();
        Label end = code.newLabel();
        writeShared(() -> {
            counter.value().emit(code);
            limit.emit(code);
            code.if_icmpge(end);
        });
        body.accept(counter.value());
        code.iinc(counter.slots[0], step).goto_(top).labelBinding(end);
    }

    /** Makes a call with nothing to do free, even before it is compiled. {@link Precompiler} relies on that. */
    void returnIfZero(Value value) {
        ifZero(value, code::return_);
    }

    void ifZero(Value value, Runnable body) {
        if (value.isConstant() && value.constant() == 0) {
            body.run();
            return;
        }
        Label end = code.newLabel();
        writeShared(() -> {
            value.emit(code);
            code.ifne(end);
        });
        body.run();
        code.labelBinding(end);
    }

    /** Writes code that runs only if an int is not negative. */
    void unlessNegative(Value value, Runnable body) {
        ifZero(value.shiftRight(31), body);
    }

    /** A local variable. */
    final class Variable {
        private final Class<?> type;
        private final int[] slots;

        private Variable(Class<?> type, int... slots) {
            this.type = type;
            this.slots = slots;
        }

        /** Whatever it holds where the result is used. */
        Value value() {
            return new Value(type, out -> {
                varies |= slots.length > 1;
                out.loadLocal(TypeKind.from(type), slots[copy % slots.length]);
            });
        }

        void set(Value value) {
            Runnable statement = () -> {
                Vectors.exact(value).emit(code);
                code.storeLocal(TypeKind.from(type), slots[copy % slots.length]);
            };
            if (slots.length > 1) {
                write(true, statement);
            } else {
                writeShared(statement);
            }
        }
    }
}
