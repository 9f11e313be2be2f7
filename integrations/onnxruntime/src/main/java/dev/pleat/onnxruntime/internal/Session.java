package dev.pleat.onnxruntime.internal;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import ai.onnxruntime.OnnxJavaType;
import ai.onnxruntime.OnnxTensor;
import ai.onnxruntime.OnnxValue;
import ai.onnxruntime.OrtEnvironment;
import ai.onnxruntime.OrtException;
import ai.onnxruntime.OrtSession;
import dev.pleat.kernels.PleatException;
import dev.pleat.kernels.internal.encoding.FloatEncoding;
import dev.pleat.loader.internal.tensor.TensorBytes;
import dev.pleat.runtime.Tensor;
import dev.pleat.runtime.internal.tensor.Shapes;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.ValueLayout;
import java.lang.invoke.MethodHandle;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;

/** A model in ONNX Runtime, with its telemetry off, that takes and gives Pleat's tensors. */
public final class Session implements AutoCloseable {
    private static final String NO_TELEMETRY = "ORT_DISABLE_TELEMETRY";
    private static final Map<Tensor.Type, OnnxJavaType> TYPES = Map.of(
            Tensor.Type.FLOAT,
            OnnxJavaType.FLOAT,
            Tensor.Type.INT64,
            OnnxJavaType.INT64,
            Tensor.Type.INT32,
            OnnxJavaType.INT32,
            Tensor.Type.INT16,
            OnnxJavaType.INT16,
            Tensor.Type.INT8,
            OnnxJavaType.INT8,
            Tensor.Type.UINT8,
            OnnxJavaType.UINT8,
            Tensor.Type.BOOL,
            OnnxJavaType.BOOL);

    private final OrtEnvironment environment;
    private final OrtSession session;

    /** @param spins whether idle threads wait busily, which is quicker unless Pleat's own threads need the cores */
    public Session(byte[] model, int threads, boolean spins) {
        silence();
        environment = OrtEnvironment.getEnvironment();
        try (OrtSession.SessionOptions options = new OrtSession.SessionOptions()) {
            environment.setTelemetry(false);
            options.setIntraOpNumThreads(threads);
            options.addConfigEntry("session.intra_op.allow_spinning", spins ? "1" : "0");
            session = environment.createSession(model, options);
        } catch (OrtException e) {
            throw failure(e);
        }
    }

    /** The library reads this variable as it starts, which is before its telemetry can be turned off by a call. */
    @SuppressWarnings("restricted")
    private static synchronized void silence() {
        if ("1".equals(System.getenv(NO_TELEMETRY))) {
            return;
        }
        Linker linker = Linker.nativeLinker();
        try (Arena arena = Arena.ofConfined()) {
            MethodHandle setenv = linker.downcallHandle(
                    linker.defaultLookup().findOrThrow("setenv"),
                    FunctionDescriptor.of(
                            ValueLayout.JAVA_INT, ValueLayout.ADDRESS, ValueLayout.ADDRESS, ValueLayout.JAVA_INT));
            if ((int) setenv.invokeExact(arena.allocateFrom(NO_TELEMETRY), arena.allocateFrom("1"), 1) != 0) {
                throw new IllegalStateException("setenv failed");
            }
        } catch (Throwable e) {
            throw new PleatException(
                    "Pleat runs ONNX Runtime only with its telemetry off. Set " + NO_TELEMETRY
                            + "=1 in the environment.",
                    e);
        }
    }

    public Map<String, Tensor> run(Map<String, Tensor> inputs) {
        Map<String, OnnxTensor> given = new HashMap<>();
        try {
            for (Map.Entry<String, Tensor> input : inputs.entrySet()) {
                given.put(input.getKey(), toOrt(input.getValue()));
            }
            try (OrtSession.Result result = session.run(given)) {
                Map<String, Tensor> outputs = new LinkedHashMap<>();
                result.forEach(output -> outputs.put(output.getKey(), fromOrt(output.getKey(), output.getValue())));
                return outputs;
            }
        } catch (OrtException e) {
            throw failure(e);
        } finally {
            given.values().forEach(OnnxTensor::close);
        }
    }

    private OnnxTensor toOrt(Tensor tensor) throws OrtException {
        OnnxJavaType type = TYPES.get(tensor.type());
        if (type == null) {
            throw new PleatException("ONNX Runtime's Java API takes no tensor of type " + tensor.type() + ".");
        }
        byte[] bytes = TensorBytes.write(tensor);
        return OnnxTensor.createTensor(
                environment,
                ByteBuffer.allocateDirect(bytes.length)
                        .order(LITTLE_ENDIAN)
                        .put(bytes)
                        .flip(),
                Arrays.stream(tensor.shape()).asLongStream().toArray(),
                type);
    }

    private static Tensor fromOrt(String name, OnnxValue value) {
        for (Map.Entry<Tensor.Type, OnnxJavaType> type : TYPES.entrySet()) {
            if (value instanceof OnnxTensor tensor && tensor.getInfo().type == type.getValue()) {
                int[] shape = Arrays.stream(tensor.getInfo().getShape())
                        .mapToInt(Math::toIntExact)
                        .toArray();
                return TensorBytes.read(
                                type.getKey(),
                                FloatEncoding.F32,
                                shape,
                                Shapes.sizeOf(shape) == 0 ? ByteBuffer.allocate(0) : tensor.getByteBuffer())
                        .tensor();
            }
        }
        throw new PleatException("ONNX Runtime made " + name + ", which is of a type that Pleat does not have: "
                + value.getInfo() + ".");
    }

    private static PleatException failure(OrtException cause) {
        return new PleatException("ONNX Runtime says: " + cause.getMessage(), cause);
    }

    @Override
    public void close() {
        try {
            session.close();
        } catch (OrtException e) {
            throw failure(e);
        }
    }
}
