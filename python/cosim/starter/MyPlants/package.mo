within;
package MyPlants "Plants of this project, built from ProcessPlants"
  annotation(uses(ProcessPlants(version = "0.1.0")));
end MyPlants;
