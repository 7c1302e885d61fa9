{-# OPTIONS --safe #-}

open import Prelude
import Crdt
import Crdt.Run
import Execution
import Types.ItemList

-- What the messages that are still to come cannot do to a list of CRDTs, because their authors had
-- seen a place or a deletion. Nothing here is compacted.
module Compaction.ItemList.Coming (n : ℕ) (Value : Crdt.Crdt n) (laws : Crdt.Run.WellBehaved n Value)
  (e : Execution.Execution n) (body : Crdt.Run.Bodies n (Types.ItemList.crdt n Value))
  (authored : Crdt.Run.Authored n (Types.ItemList.crdt n Value) e body) where

open import Data.List.Membership.Propositional.Properties using (∈-map⁻)
open import Data.List.Relation.Unary.All as All using ()
open import Data.Maybe.Base using (fromMaybe)
open import Data.Nat.Properties using (m≤m⊔n; m≤n⊔m; ≤-step)
open import Bag using (All-resp-↭; ↭-sym)
open import Clock n using (Id; Stamp; Holds; idOf; sender)
open import Lamport n using (Moment; _by_; time; replica; _≺_)
open import History n
open Execution n
open import Execution.Properties n using (held-reachable; past-reachable; sent⇒held-by-author)
open import Encoding n using (holds⇔member)
open import Compaction.Form n using (SeenByRest)
open import Types.Rga n (Maybe Moment) using (name; deleter; elements; latest; inserted; deleted)
open import Types.Rga.Splice n (Maybe Moment) using (splice-↭)
open import Types.RemoveWins n Value using (remove)
open Types.ItemList n Value using (crdt; Items; itemOf; standing; stands?)
open import Types.ItemList.Plan n Value
open import Types.ItemList.Effects n Value
open import Types.ItemList.Properties n Value laws using (well-behaved)
open Crdt.Crdt crdt using (Delta; prepare)
open Crdt.Run n crdt using (run; module WellBehaved)
open import Convergence n crdt (WellBehaved.property4 well-behaved) using (reachable⇒defined)
open import Crdt.Invariants n crdt

-- A message of the execution made this place for this item, or deleted this item.
data Placed : (place item : Moment) → Id → Set where
  placed : ∀ {x anchor t moved} → x ∈ sent e → inj₁ (inserted anchor t moved) ∈ body x →
    Placed (t by author x) (fromMaybe (t by author x) moved) (id x)

data Removed (item : Moment) : Id → Set where
  removed : ∀ {x} → x ∈ sent e → inj₂ (item , remove) ∈ body x → Removed item (id x)

-- Every operation of every message that the history lacks.
Always : History → (Stamp → Delta → Set) → Set
Always H P = ∀ {m d} → m ∈ sent e → m ∉ H → d ∈ body m → P (stamp m) d

Later : ℕ → Stamp → Delta → Set
Later t _ (inj₁ (inserted _ t′ _)) = t < t′
Later _ _ _ = ⊤

Avoids : (place : Moment) → Stamp → Delta → Set
Avoids a _ (inj₁ (inserted anchor _ _)) = anchor ≢ just a
Avoids _ _ _ = ⊤

Spares : (item : Moment) → Stamp → Delta → Set
Spares i st (inj₁ (inserted _ t moved)) = fromMaybe (t by sender st) moved ≢ i
Spares _ _ (inj₁ (deleted _)) = ⊤
Spares i _ (inj₂ (j , _)) = j ≢ i

Honest : Stamp → Delta → Set
Honest st (inj₁ (inserted _ t moved)) = let i = fromMaybe (t by sender st) moved in
  time i ≤ t × Placed (t by sender st) i (idOf st)
Honest _ (inj₁ (deleted _)) = ⊥
Honest _ (inj₂ _) = ⊤

Sound : Items → Set
Sound (s , _) =
  All (λ y → deleter y ≡ nothing × time (itemOf y) ≤ latest s × ∃ (Placed (name y) (itemOf y))) (elements s)

private
  sound-stays : ∀ st d → Honest st d → Keeps Sound st d
  sound-stays st (inj₁ (inserted anchor t _)) (early , made) s eq old
    with (anchored , _) , refl ← place-effect (inserted anchor t _) st s eq =
    All-resp-↭ (↭-sym (splice-↭ anchor _ (elements (proj₁ s)) anchored))
      ((refl , ≤-trans early (m≤m⊔n t _) , _ , made) ∷ All.map (λ (p , q , r) → p , ≤-trans q (m≤n⊔m t _) , r) old)
  sound-stays st (inj₂ (i , c)) _ s eq old with refl ← proj₁ (cell-effect i c st s eq) = old

  planned-on : ∀ o st u {d} → Sound u → prepare o st u ≡ just d → Planned (latest (proj₁ u)) (map label (standing u)) d
  planned-on o st u sound = planned _ _ _ o ∘ trans (sym (prepare≡planAmong o st u (All.map proj₁ sound)))

  stands⁻ : ∀ u {a i} → Sound u → (a , i) ∈ map label (standing u) →
    ¬ Hidden a i u × time i ≤ latest (proj₁ u) × ∃ (Placed a i)
  stands⁻ u sound p with y , q , refl ← ∈-map⁻ label {xs = standing u} p =
    let r , stands = ∈-filter⁻ (stands? u) {xs = elements (proj₁ u)} q in
    stands⇒not-hidden u y stands , proj₂ (All.lookup sound r)

  planned⇒honest : ∀ {m d} u → m ∈ sent e → d ∈ body m → Sound u →
    Planned (latest (proj₁ u)) (map label (standing u)) d → Honest (stamp m) d
  planned⇒honest _ _ _ _ (changes _) = tt
  planned⇒honest _ p i _ (places {moved = nothing} _ _) = ≤-refl , placed p i
  planned⇒honest u p i sound (places {moved = just _} _ stands) =
    ≤-step (proj₁ (proj₂ (stands⁻ u sound (proj₂ (stands refl))))) , placed p i

  honest-in : ∀ part → sent part ⊆ sent e → ∀ {m d} → m ∈ sent part → d ∈ body m → Honest (stamp m) d
  honest-in (deliver part _ _ _ _) sub p i = honest-in part sub p i
  honest-in (send part _) sub (there p) i = honest-in part (sub ∘ there) p i
  honest-in (send part r) sub {m} (here refl) i =
    let _ , ran , prepared = authored p
        before = run-keeps Sound body (held part r) (λ {x} {d} j k → sound-stays (stamp x) d
          (honest-in part (sub ∘ there) (genuine (held-reachable part r) j) k)) [] ran
        o , u , sound , made = prepared-on Sound
          (λ o u {d} j sound made → sound-stays (stamp m) d (is-honest o u j sound made)) prepared before i
    in is-honest o u i sound made
    where
    p = sub (here refl)
    is-honest : ∀ o u {d} → d ∈ body m → Sound u → prepare o (stamp m) u ≡ just d → Honest (stamp m) d
    is-honest o u j sound = planned⇒honest u p j sound ∘ planned-on o (stamp m) u sound

honest : ∀ {m d} → m ∈ sent e → d ∈ body m → Honest (stamp m) d
honest = honest-in e λ i → i

run-sound : ∀ {H s} → Reachable e H → run body H ≡ just s → Sound s
run-sound {H} h = run-keeps Sound body H (λ {x} {d} i j → sound-stays (stamp x) d (honest (genuine h i) j)) []

private
  -- A fact that no effect undoes, and that holds once this message has been applied.
  record Lasting (I : Items → Set) (j : Id) : Set where
    field
      stays : ∀ st d → Keeps I st d
      from-then : ∀ {H s} → Reachable e H → Holds (clock H) j → run body H ≡ just s → I s
  open Lasting

  lasting : ∀ {I x d} → (∀ st d → Keeps I st d) → x ∈ sent e → d ∈ body x → Makes I (stamp x) d → Lasting I (id x)
  lasting {I} keeps p i makes = record
    { stays = keeps
    ; from-then = λ {H} h seen →
        run-makes I body H (λ {y} {d} _ _ → keeps (stamp y) d) (to (holds⇔member h p) seen) i makes }

  place-lasts : ∀ {a i j} → Placed a i j → Lasting (HasPlace a i) j
  place-lasts (placed {x} {anchor} {t} {moved} p i) = lasting place-stays p i (makes-place (stamp x) anchor t moved)

  time-lasts : ∀ {a i j} → Placed a i j → Lasting (λ s → time a ≤ latest (proj₁ s)) j
  time-lasts (placed {x} {anchor} {t} {moved} p i) = lasting (time-stays t) p i (makes-time (stamp x) anchor t moved)

  removal-lasts : ∀ {i j} → Removed i j → Lasting (Erased i) j
  removal-lasts {i} (removed {x} p q) = lasting (erased-stays i) p q (makes-erased (stamp x) i)

  -- Whatever is true of all that can be planned on a state with the fact is true of all to come.
  always : ∀ {I j H} P → Lasting I j → SeenByRest e H j →
    (∀ st u {d} → Sound u → I u → Planned (latest (proj₁ u)) (map label (standing u)) d → P st d) → Always H P
  always {I} _ lasts seen holds {m} p absent i =
    let _ , ran , prepared = authored p
        h = past-reachable e p
        o , u , (sound , fact) , made = prepared-on (λ u → Sound u × I u)
          (λ _ _ {d} j _ _ s eq (sound , fact) →
            sound-stays (stamp m) d (honest p j) s eq sound , stays lasts (stamp m) d s eq fact)
          prepared (run-sound h ran , from-then lasts h (seen p absent) ran) i
    in holds (stamp m) u sound fact (planned-on o (stamp m) u sound made)

  -- The author of a place holds every message that could have used that name.
  one-item : ∀ {a i i′ j j′} → Placed a i j → Placed a i′ j′ → i ≡ i′
  one-item {a} one other = let s , ran = reachable⇒defined {e} {body} authored (held-reachable e (replica a)) in
    one-item-per-place body (held e (replica a)) ran (at-author one ran) (at-author other ran)
    where
    at-author : ∀ {a i j s} → Placed a i j → run body (held e (replica a)) ≡ just s → HasPlace a i s
    at-author made@(placed {x} p _) = let h = held-reachable e (author x) in
      from-then (place-lasts made) h (from (holds⇔member h p) (sent⇒held-by-author e p))

  avoided : ∀ {I H a i j k} → Placed a i k → Lasting I j → (∀ u → I u → Hidden a i u) →
    SeenByRest e H j → Always H (Avoids a)
  avoided {a = a} made lasts hides seen = always (Avoids a) lasts seen λ
    { _ _ _ _ (changes _) → tt
    ; _ u sound fact (places stands _) eq → let visible , _ , _ , made′ = stands⁻ u sound (proj₂ (stands eq)) in
        visible (subst (λ i → Hidden a i u) (one-item made made′) (hides u fact)) }

later-than-place : ∀ {H b i j} → Placed b i j → SeenByRest e H j → Always H (Later (time b))
later-than-place {b = b} made seen = always (Later (time b)) (time-lasts made) seen λ
  { _ _ _ _ (changes _) → tt ; _ _ _ reached (places _ _) → s≤s reached }

avoids-covered : ∀ {H a b i j k} → Placed a i k → Placed b i j → a ≺ b → SeenByRest e H j → Always H (Avoids a)
avoids-covered made greater less = avoided made (place-lasts greater) λ _ has → inj₁ (_ , less , has)

avoids-deleted : ∀ {H a i j k} → Placed a i k → Removed i j → SeenByRest e H j → Always H (Avoids a)
avoids-deleted made removal = avoided made (removal-lasts removal) λ _ → inj₂

-- Nothing moves, updates or deletes the item, and no new item takes its name.
spares-deleted : ∀ {H b i j k} → Placed b i j → Removed i k → SeenByRest e H j → SeenByRest e H k → Always H (Spares i)
spares-deleted {b = b} {i} made removal place-seen removal-seen p absent q =
  always (λ st d → Later (time b) st d → Spares i st d) (removal-lasts removal) removal-seen
    (λ { _ u sound erased (changes stands) _ same → unnamed u sound erased stands same
       ; _ u sound erased (places {moved = just _} _ stands) _ same → unnamed u sound erased (proj₂ (stands refl)) same
       ; _ _ _ _ (places {moved = nothing} _ _) later same →
           <-irrefl (cong time (sym same)) (≤-trans (s≤s (no-later made)) later) })
    p absent q (later-than-place made place-seen p absent q)
  where
  unnamed : ∀ u {a j} → Sound u → Erased i u → (a , j) ∈ map label (standing u) → j ≢ i
  unnamed u sound erased stands refl = proj₁ (stands⁻ u sound stands) (inj₂ erased)

  no-later : ∀ {b i j} → Placed b i j → time i ≤ time b
  no-later (placed p q) = proj₁ (honest p q)
