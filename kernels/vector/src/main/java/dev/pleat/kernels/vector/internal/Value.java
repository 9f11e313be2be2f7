package dev.pleat.kernels.vector.internal;

import java.lang.classfile.CodeBuilder;
import java.lang.classfile.Opcode;
import java.lang.classfile.TypeKind;
import java.lang.classfile.instruction.OperatorInstruction;
import java.lang.constant.ClassDesc;
import java.lang.constant.MethodTypeDesc;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.IntBinaryOperator;
import jdk.incubator.vector.Vector;
import jdk.incubator.vector.VectorOperators;
import org.jspecify.annotations.Nullable;

/**
 * An expression of a {@link Routine}: a scalar, an array or a vector. An operation on a vector is the Vector API's of
 * that name, and takes a scalar to mean the same in every lane. Arithmetic on constant ints is done at once.
 */
final class Value {
    private final Class<?> type;
    private final Consumer<CodeBuilder> code;
    private final @Nullable Integer constant;

    Value(Class<?> type, Consumer<CodeBuilder> code) {
        this(type, code, null);
    }

    private Value(Class<?> type, Consumer<CodeBuilder> code, @Nullable Integer constant) {
        this.type = type;
        this.code = code;
        this.constant = constant;
    }

    static Value of(int value) {
        return new Value(int.class, out -> out.loadConstant(value), value);
    }

    static Value of(long value) {
        return new Value(long.class, out -> out.loadConstant(value));
    }

    static Value of(float value) {
        return new Value(float.class, out -> out.loadConstant(value));
    }

    static Value field(Class<?> owner, String name, Class<?> type) {
        return new Value(type, out -> out.getstatic(describe(owner), name, describe(type)));
    }

    Class<?> type() {
        return type;
    }

    boolean isConstant() {
        return constant != null;
    }

    int constant() {
        return Objects.requireNonNull(constant);
    }

    void emit(CodeBuilder out) {
        code.accept(out);
    }

    Value add(Value other) {
        return other.is(0) ? this : operate("ADD", "ADD", Integer::sum, other);
    }

    Value add(int other) {
        return add(of(other));
    }

    Value sub(Value other) {
        return other.is(0) ? this : operate("SUB", "SUB", (a, b) -> a - b, other);
    }

    Value mul(Value other) {
        return other.is(1) ? this : operate("MUL", "MUL", (a, b) -> a * b, other);
    }

    Value mul(int other) {
        return mul(of(other));
    }

    /** Divides a scalar that is not negative. */
    Value div(int divisor) {
        return Integer.bitCount(divisor) == 1
                ? shiftRight(Integer.numberOfTrailingZeros(divisor))
                : operate("DIV", "DIV", (a, b) -> a / b, of(divisor));
    }

    Value and(Value other) {
        return other.is(-1) ? this : operate("AND", "AND", (a, b) -> a & b, other);
    }

    Value and(int other) {
        return and(of(other));
    }

    Value or(Value other) {
        return other.is(0) ? this : operate("OR", "OR", (a, b) -> a | b, other);
    }

    Value xor(int other) {
        return operate("XOR", "XOR", (a, b) -> a ^ b, of(other));
    }

    Value shiftLeft(Value bits) {
        return bits.is(0) ? this : operate("LSHL", "SHL", (a, b) -> a << b, bits);
    }

    Value shiftLeft(int bits) {
        return shiftLeft(of(bits));
    }

    Value shiftRight(Value bits) {
        return bits.is(0) ? this : operate("LSHR", "USHR", (a, b) -> a >>> b, bits);
    }

    Value shiftRight(int bits) {
        return shiftRight(of(bits));
    }

    Value shiftRightSigned(int bits) {
        return operate("ASHR", "SHR", (a, b) -> a >> b, of(bits));
    }

    Value min(Value other) {
        return isVector()
                ? call(type, "min", other.as(Vector.class))
                : callStatic(Math.class, type, "min", this, other);
    }

    Value max(Value other) {
        return isVector()
                ? call(type, "max", other.as(Vector.class))
                : callStatic(Math.class, type, "max", this, other);
    }

    /** {@code this × factor + term}, all of them vectors. */
    Value fma(Value factor, Value term) {
        return call(type, "fma", factor.as(Vector.class), term.as(Vector.class));
    }

    /** An array's element. */
    Value get(Value index) {
        return new Value(type.componentType(), out -> {
            emit(out);
            index.emit(out);
            out.arrayLoad(TypeKind.from(type.componentType()));
        });
    }

    /** A scalar as another primitive type, which must hold it. */
    Value to(Class<?> primitive) {
        return new Value(primitive, out -> {
            emit(out);
            out.conversion(TypeKind.from(type), TypeKind.from(primitive).asLoadable());
        });
    }

    /** The same value, as a supertype or a subtype. */
    Value as(Class<?> other) {
        return new Value(
                other, other.isAssignableFrom(type) ? code : code.andThen(out -> out.checkcast(describe(other))));
    }

    /** Calls the method whose parameters have exactly the arguments' types. */
    Value call(Class<?> result, String name, Value... arguments) {
        return new Value(result, out -> {
            emit(out);
            out.invoke(
                    type.isInterface() ? Opcode.INVOKEINTERFACE : Opcode.INVOKEVIRTUAL,
                    describe(type),
                    name,
                    push(out, result, arguments),
                    type.isInterface());
        });
    }

    static Value callStatic(Class<?> owner, Class<?> result, String name, Value... arguments) {
        return new Value(result, out -> out.invokestatic(describe(owner), name, push(out, result, arguments)));
    }

    private boolean is(int value) {
        return constant != null && constant == value;
    }

    boolean isVector() {
        return Vector.class.isAssignableFrom(type);
    }

    private Value operate(String lanewise, String scalar, IntBinaryOperator fold, Value other) {
        if (constant != null && other.constant != null) {
            return of(fold.applyAsInt(constant, other.constant));
        }
        if (isVector()) {
            Class<?> kind =
                    lanewise.matches("SUB|DIV|.SH.") ? VectorOperators.Binary.class : VectorOperators.Associative.class;
            Value operator = field(VectorOperators.class, lanewise, kind).as(VectorOperators.Binary.class);
            return call(
                    type,
                    "lanewise",
                    operator,
                    other.isVector() ? other.as(Vector.class) : other.to(Vectors.element(type)));
        }
        Value operand = scalar.contains("SH") ? other : other.to(type);
        Opcode opcode = Opcode.valueOf((type == long.class ? "L" : type == float.class ? "F" : "I") + scalar);
        return new Value(type, code.andThen(operand.code).andThen(out -> out.with(OperatorInstruction.of(opcode))));
    }

    private static MethodTypeDesc push(CodeBuilder out, Class<?> result, Value[] arguments) {
        Class<?>[] types = new Class<?>[arguments.length];
        for (int i = 0; i < types.length; i++) {
            arguments[i].emit(out);
            types[i] = arguments[i].type;
        }
        return describe(result, types);
    }

    static ClassDesc describe(Class<?> type) {
        return ClassDesc.ofDescriptor(type.descriptorString());
    }

    static MethodTypeDesc describe(Class<?> result, Class<?>[] parameters) {
        ClassDesc[] described = new ClassDesc[parameters.length];
        Arrays.setAll(described, i -> describe(parameters[i]));
        return MethodTypeDesc.of(describe(result), described);
    }
}
