package dev.pleat.loader.internal.tensor;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.network.lowering.Constant;
import dev.pleat.runtime.internal.tensor.Integers;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** NumPy's file format. Doubles and half floats are read as floats. */
public final class Npy {
    private static final String MAGIC = "\u0093NUMPY";
    private static final int ALIGNMENT = 64;

    /** NumPy's own limit. */
    private static final int LONGEST_HEADER = 10_000;

    private static final Pattern TYPE = Pattern.compile("'descr': *'([<>|=])([a-zA-Z][0-9]*)'");
    private static final Pattern SHAPE = Pattern.compile("'shape': *\\(([0-9, ]*)\\)");
    private static final Map<String, Tensor.Type> TYPES = new LinkedHashMap<>();

    static {
        Stream.of("f4", "f2", "f8").forEach(code -> TYPES.put(code, Tensor.Type.FLOAT));
        TYPES.put("b1", Tensor.Type.BOOL);
        for (Tensor.Type type : Tensor.Type.values()) {
            if (type != Tensor.Type.FLOAT && type.bits() >= Byte.SIZE) {
                TYPES.put((Integers.least(type) < 0 ? "i" : "u") + type.bits() / Byte.SIZE, type);
            }
        }
    }

    private Npy() {}

    public static boolean starts(byte[] bytes) {
        return new String(bytes, 0, Math.min(bytes.length, MAGIC.length()), ISO_8859_1).equals(MAGIC);
    }

    /** Reads the bytes of a file, which messages call by this name. */
    public static Tensor read(String name, byte[] bytes) {
        try {
            ByteBuffer file = ByteBuffer.wrap(bytes).order(LITTLE_ENDIAN);
            int start = bytes[MAGIC.length()] == 1 ? 10 : 12;
            int length = start == 10 ? Short.toUnsignedInt(file.getShort(8)) : file.getInt(8);
            if (length > LONGEST_HEADER) {
                throw new PleatException("Its header has " + length + " bytes, and the most that Pleat reads is "
                        + LONGEST_HEADER + ". Save it again with numpy.save.");
            }
            String header = new String(bytes, start, length, ISO_8859_1);
            Matcher type = TYPE.matcher(header);
            Matcher sizes = SHAPE.matcher(header);
            if (!type.find()
                    || !sizes.find()
                    || !TYPES.containsKey(type.group(2))
                    || type.group(1).equals(">")) {
                throw new PleatException("Its values must be little-endian, and one of " + TYPES.keySet()
                        + ". Convert them with astype.");
            }
            int[] shape = Arrays.stream(sizes.group(1).split("[, ]+", -1))
                    .filter(size -> !size.isEmpty())
                    .mapToInt(Integer::parseInt)
                    .toArray();
            Constant values = values(
                    type.group(2),
                    shape,
                    ByteBuffer.wrap(bytes, start + length, bytes.length - start - length)
                            .slice()
                            .order(LITTLE_ENDIAN));
            return (header.matches("(?s).*'fortran_order': *True.*")
                            ? values.view(i -> inFortranOrder(i, shape), shape)
                            : values)
                    .tensor();
        } catch (PleatException e) {
            throw new PleatException(name + " cannot be read. " + e.getMessage(), e);
        } catch (IndexOutOfBoundsException | IllegalArgumentException e) {
            throw new PleatException(name + " is cut short or damaged. Save it again with numpy.save.", e);
        }
    }

    private static Constant values(String code, int[] shape, ByteBuffer data) {
        if (code.equals("f8") && data.remaining() == (long) Double.BYTES * Shapes.sizeOf(shape)) {
            return Constant.ofReals(shape, FloatEncoding.F32, i -> data.getDouble(Double.BYTES * i));
        } else if (code.equals("f8")) {
            throw new IndexOutOfBoundsException();
        }
        return TensorBytes.read(
                Objects.requireNonNull(TYPES.get(code)),
                code.equals("f2") ? FloatEncoding.F16 : FloatEncoding.F32,
                shape,
                data);
    }

    private static int inFortranOrder(int index, int[] shape) {
        int place = 0;
        for (int axis = shape.length - 1; axis >= 0; index /= shape[axis--]) {
            place = place * shape[axis] + index % shape[axis];
        }
        return place;
    }

    /** Integers of four bits are written as bytes. */
    public static byte[] write(Tensor given) {
        Tensor tensor = given.type().bits() == 4 ? Tensor.of(Tensor.Type.INT8, given.longs(), given.shape()) : given;
        String code = TYPES.keySet().stream()
                .filter(each -> TYPES.get(each) == tensor.type())
                .findFirst()
                .orElse("");
        StringBuilder header = new StringBuilder("{'descr': '<" + code + "', 'fortran_order': False, 'shape': (");
        Arrays.stream(tensor.shape()).forEach(size -> header.append(size).append(", "));
        header.append("), }");
        while ((10 + header.length() + 1) % ALIGNMENT != 0) {
            header.append(' ');
        }
        byte[] data = TensorBytes.write(tensor);
        return ByteBuffer.allocate(10 + header.length() + 1 + data.length)
                .order(LITTLE_ENDIAN)
                .put((MAGIC + "\1\0").getBytes(ISO_8859_1))
                .putShort((short) (header.length() + 1))
                .put((header + "\n").getBytes(ISO_8859_1))
                .put(data)
                .array();
    }
}
