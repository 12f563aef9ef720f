// Which part of the Earth the map shows. It is a plain grid of longitude and latitude.

const MOST_PX_A_DEGREE = 2000;

const canvas = byId("map");
const mapWest = data.map.west;
const onMap = (lon) => ((((lon - mapWest) % 360) + 360) % 360) + mapWest;
const mapView = shared({ lon: 0, lat: 0, scale: 1 }); // The centre, and pixels to a degree.
const mapSize = { width: 0, height: 0 };

function toPixels(place) {
  const { lon, lat, scale } = mapView.get();
  return [mapSize.width / 2 + (onMap(place.lon) - lon) * scale, mapSize.height / 2 - (place.lat - lat) * scale];
}

function moveMap({ lon, lat, scale }) {
  const { width, height } = mapSize;
  scale = clamp(scale, Math.min(width / 360, height / 180), MOST_PX_A_DEGREE);
  const [lonRoom, latRoom] = [Math.max(0, 180 - width / 2 / scale), Math.max(0, 90 - height / 2 / scale)];
  const middle = mapWest + 180;
  mapView.set({ lon: clamp(lon, middle - lonRoom, middle + lonRoom), lat: clamp(lat, -latRoom, latRoom), scale });
}

function fitMap(places) {
  if (!places.length) return moveMap({ ...mapView.get(), scale: 0 });
  const [west, east] = extent(places.map(({ lon }) => onMap(lon)));
  const [south, north] = extent(places.map(({ lat }) => lat));
  const scale = 0.94 * Math.min(mapSize.width / (east - west + 4), mapSize.height / (north - south + 4));
  moveMap({ lon: (west + east) / 2, lat: (south + north) / 2, scale });
}

function showOnMap(places) {
  fitMap(places);
  byId("map-card").scrollIntoView({ block: "nearest" });
}

// The place under the pixel [x, y] stays where it is.
function zoomMap(factor, [x, y] = [mapSize.width / 2, mapSize.height / 2]) {
  const { lon, lat, scale } = mapView.get();
  const next = Math.min(scale * factor, MOST_PX_A_DEGREE);
  const shift = 1 / scale - 1 / next;
  moveMap({ lon: lon + (x - mapSize.width / 2) * shift, lat: lat - (y - mapSize.height / 2) * shift, scale: next });
}
