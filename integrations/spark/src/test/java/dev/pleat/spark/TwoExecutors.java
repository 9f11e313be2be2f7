package dev.pleat.spark;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.SparkContext;
import org.apache.spark.executor.CoarseGrainedExecutorBackend;
import org.apache.spark.launcher.JavaModuleOptions;
import org.apache.spark.scheduler.ExternalClusterManager;
import org.apache.spark.scheduler.SchedulerBackend;
import org.apache.spark.scheduler.TaskScheduler;
import org.apache.spark.scheduler.TaskSchedulerImpl;
import org.apache.spark.scheduler.cluster.CoarseGrainedSchedulerBackend;

/**
 * A cluster manager that starts two of Spark's executor processes on loopback. Spark's own local-cluster needs an
 * installation, and serves web pages that cannot be turned off.
 */
public final class TwoExecutors implements ExternalClusterManager {
    static final String MASTER = "two-executors";
    static final int CORES = 2;
    static final String LOG = "log";

    /** The setting that says where each executor gets a folder, which is named by its id and holds its log. */
    static final String FOLDER = "spark.two-executors.folder";

    @Override
    public boolean canCreate(String master) {
        return master.equals(MASTER);
    }

    @Override
    public TaskScheduler createTaskScheduler(SparkContext context, String master) {
        return new TaskSchedulerImpl(context);
    }

    @Override
    public SchedulerBackend createSchedulerBackend(SparkContext context, String master, TaskScheduler scheduler) {
        return new Backend((TaskSchedulerImpl) scheduler, context);
    }

    @Override
    public void initialize(TaskScheduler scheduler, SchedulerBackend backend) {
        ((TaskSchedulerImpl) scheduler).initialize(backend);
    }

    private static final class Backend extends CoarseGrainedSchedulerBackend {
        private final List<Process> executors = new ArrayList<>();

        Backend(TaskSchedulerImpl scheduler, SparkContext context) {
            super(scheduler, context.env().rpcEnv());
        }

        @Override
        public void start() {
            super.start();
            executors.add(launch("1"));
            executors.add(launch("2"));
        }

        @Override
        public boolean isReady() {
            if (!executors.stream().allMatch(Process::isAlive)) {
                throw new IllegalStateException("An executor ended before it registered.");
            }
            return getExecutorIds().size() == executors.size();
        }

        @Override
        public void stop() {
            super.stop();
            executors.forEach(Process::destroy);
            executors.forEach(executor -> executor.onExit().join());
        }

        private Process launch(String id) {
            List<String> command = new ArrayList<>();
            command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
            command.addAll(List.of(JavaModuleOptions.defaultModuleOptionArray()));
            command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
            command.addAll(List.of(
                    "-cp", System.getProperty("java.class.path"), CoarseGrainedExecutorBackend.class.getName()));
            command.addAll(List.of(
                    "--driver-url",
                    "spark://" + ENDPOINT_NAME() + "@" + rpcEnv().address().hostPort()));
            command.addAll(List.of("--hostname", "127.0.0.1", "--bind-address", "127.0.0.1"));
            command.addAll(
                    List.of("--executor-id", id, "--cores", Integer.toString(CORES), "--app-id", applicationId()));
            try {
                Path folder = Files.createDirectory(Path.of(conf().get(FOLDER), id));
                return new ProcessBuilder(command)
                        .directory(folder.toFile())
                        .redirectErrorStream(true)
                        .redirectOutput(folder.resolve(LOG).toFile())
                        .start();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
