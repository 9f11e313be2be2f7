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
import java.util.function.Consumer;
import jdk.incubator.vector.Vector;

/** The statements of one method that is being written. {@link Value}s are its expressions. */
final class Routine {
    private final CodeBuilder code;
    private final Class<?>[] parameters;

    private Routine(CodeBuilder code, Class<?>[] parameters) {
        this.code = code;
        this.parameters = parameters;
    }

    /** Implements an interface of one void method. Profilers and JIT logs show it under {@code name}. */
    static <T> T define(Class<T> type, String name, Consumer<Routine> body) {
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
                                            body.accept(new Routine(code, method.getParameterTypes()).begin());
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

    private Routine begin() {
        for (int i = 0; i < parameters.length; i++) {
            if (parameters[i] == MemorySegment.class) {
                new Variable(MemorySegment.class, code.parameterSlot(i)).store(Vectors.outsideHeap(parameter(i)));
            }
        }
        return this;
    }

    Value parameter(int index) {
        return new Variable(parameters[index], code.parameterSlot(index)).value();
    }

    /** Computes a value here, once. An expression is otherwise computed wherever it is used. */
    Value let(Value value) {
        if (value.isConstant()) {
            return value;
        }
        Variable variable = local(value.type());
        variable.store(value);
        return variable.value();
    }

    /**
     * As {@link #let}, for an index that the loops around it have made. C2 moves the range checks of an index that it
     * can follow out of the loop, which costs a short loop more than the checks did and keeps it from folding loads
     * into broadcasts. The mask makes it lose track, and it then merges the checks of neighbouring accesses.
     */
    Value index(Value value) {
        return let(value.and(Integer.MAX_VALUE));
    }

    Variable variable(Value initial) {
        Variable variable = local(initial.type());
        variable.set(initial);
        return variable;
    }

    private Variable local(Class<?> type) {
        return new Variable(type, code.allocateLocal(TypeKind.from(type)));
    }

    /** Performs a store. */
    void perform(Value statement) {
        statement.emit(code);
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
        counter.value().emit(code);
        limit.emit(code);
        code.if_icmpge(end);
        body.accept(counter.value());
        code.iinc(counter.slot, step).goto_(top).labelBinding(end);
    }

    void ifZero(Value value, Runnable body) {
        if (value.isConstant() && value.constant() == 0) {
            body.run();
            return;
        }
        Label end = code.newLabel();
        value.emit(code);
        code.ifne(end);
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
        private final int slot;

        private Variable(Class<?> type, int slot) {
            this.type = type;
            this.slot = slot;
        }

        /** Whatever it holds where the result is used. */
        Value value() {
            return new Value(type, out -> out.loadLocal(TypeKind.from(type), slot));
        }

        void set(Value value) {
            store(Vector.class.isAssignableFrom(type) ? Vectors.exact(value) : value);
        }

        private void store(Value value) {
            value.emit(code);
            code.storeLocal(TypeKind.from(type), slot);
        }
    }
}
