@echo off
rem Runs the pleat command from an unpacked archive. PLEAT_JAVA_OPTS adds JVM options, such as -Xmx128m.
setlocal EnableExtensions DisableDelayedExpansion

set "pleat_jar=%~dp0..\lib\pleat.jar"
if not exist "%pleat_jar%" goto moved

rem Before Java 25 this option was unknown or locked, so an older JAVA_HOME is passed over.
set "pleat_probe=-XX:-UseCompactObjectHeaders -version"
set "pleat_java=java.exe"
if defined JAVA_HOME set "pleat_java=%JAVA_HOME:"=%\bin\java.exe"
"%pleat_java%" %pleat_probe% >nul 2>&1 && goto run
set "pleat_java=java.exe"
"%pleat_java%" %pleat_probe% >nul 2>&1 && goto run
>&2 echo Pleat needs JDK 25 or later, and neither JAVA_HOME nor PATH has one. Install one, and set JAVA_HOME to it.
exit /b 1

:moved
>&2 echo There is no "%pleat_jar%". Leave this script in the unpacked archive, and put its folder on PATH.
exit /b 1

:run
rem Standard output is for results, and is where the JVM complains by default.
set "pleat_options=-XX:MaxRAMPercentage=75 -XX:+DisplayVMOutputToStderr -Xlog:disable -Xlog:all=warning:stderr"
"%pleat_java%" --add-modules jdk.incubator.vector %pleat_options% %PLEAT_JAVA_OPTS% -jar "%pleat_jar%" %*
exit /b %ERRORLEVEL%
