within SampledTwins;
package Sources "Functions of time, and events"
end Sources;
